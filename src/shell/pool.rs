//! The threads of a session, and the cores that they may take.

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::failure::{Failure, Outcome};

/// The parser and the planner recurse over a query, up to its limit on nesting.
const STACK_BYTES: usize = 64 << 20;

pub struct Pool {
    threads: ThreadPool,
    #[cfg(target_os = "linux")]
    placement: Option<linux::Placement>,
}

impl Pool {
    /// Zero asks for one thread for each core.
    pub fn new(threads: usize) -> Outcome<Self> {
        let threads = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let threads = threads.map_err(|error| Failure::new(format!("cannot start threads: {error}")))?;
        Ok(Self {
            #[cfg(target_os = "linux")]
            placement: linux::Placement::of(&threads),
            threads,
        })
    }

    pub fn threads(&self) -> usize {
        self.threads.current_num_threads()
    }

    /// Runs `work` on one of the threads, and keeps the others off its core.
    pub fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.threads.install(|| {
            #[cfg(target_os = "linux")]
            self.placement.iter().for_each(linux::Placement::keep_apart);
            work()
        })
    }

    /// Lets every thread use every core until the next [`Self::run`]. A load needs this, since the threads that it
    /// starts inherit the CPU affinity of the pool's.
    pub fn release_cores(&self) {
        #[cfg(target_os = "linux")]
        self.placement.iter().for_each(|placement| placement.reserve(None));
    }
}

/// In a virtual machine, Linux may wake a thread on the busy core of its waker rather than on one that sleeps, and
/// move it only some 10 ms later. A query that short would have one core. The thread that runs the statement is never
/// confined, so shells that share a machine still spread out.
#[cfg(target_os = "linux")]
mod linux {
    use std::sync::Mutex;

    use libc::{cpu_set_t, pid_t};
    use rayon::ThreadPool;

    /// A larger pool is left alone: a change of core costs a system call a thread, and one late thread matters less.
    const MOST_THREADS: usize = 8;

    pub struct Placement {
        threads: Vec<pid_t>,
        /// The thread that has a core to itself, and that core.
        reserved: Mutex<Option<(usize, usize)>>,
    }

    impl Placement {
        pub fn of(pool: &ThreadPool) -> Option<Self> {
            // SAFETY: `gettid` has no arguments and cannot fail.
            let ids = || pool.broadcast(|_| unsafe { libc::syscall(libc::SYS_gettid) } as pid_t);
            let is_small = (2..=MOST_THREADS).contains(&pool.current_num_threads());
            is_small.then(|| Self { threads: ids(), reserved: Mutex::new(None) })
        }

        /// Reserves the calling thread's core for it. The caller is a thread of the pool.
        pub fn keep_apart(&self) {
            // SAFETY: `sched_getcpu` has no arguments.
            let core = usize::try_from(unsafe { libc::sched_getcpu() }).ok();
            self.reserve(rayon::current_thread_index().zip(core.filter(|&core| core < libc::CPU_SETSIZE as usize)));
        }

        pub fn reserve(&self, wanted: Option<(usize, usize)>) {
            let before = std::mem::replace(&mut *self.reserved.lock().unwrap(), wanted);
            let Some(all) = (before != wanted).then(cores_of_process).flatten() else { return };
            let mut rest = all;
            // SAFETY: the set is initialised, and the core is below its size.
            unsafe {
                if let Some((_, core)) = wanted.filter(|_| libc::CPU_COUNT(&all) as usize >= self.threads.len()) {
                    libc::CPU_CLR(core, &mut rest);
                }
            }
            for (at, &thread) in self.threads.iter().enumerate() {
                let cores = if wanted.is_some_and(|(own, _)| own == at) { &all } else { &rest };
                // SAFETY: the size is that of the set, and the thread lives as long as its pool. A refusal costs only speed.
                unsafe { libc::sched_setaffinity(thread, size_of::<cpu_set_t>(), cores) };
            }
        }
    }

    /// The CPU affinity of the main thread, which is what `taskset` sets.
    fn cores_of_process() -> Option<cpu_set_t> {
        // SAFETY: all zeroes are the empty set, and the size is that of the set.
        unsafe {
            let mut cores = std::mem::zeroed();
            (libc::sched_getaffinity(libc::getpid(), size_of::<cpu_set_t>(), &mut cores) == 0).then_some(cores)
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn own_cores() -> usize {
        // SAFETY: all zeroes are the empty set, and the size is that of the set.
        unsafe {
            let mut cores = std::mem::zeroed();
            assert_eq!(libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut cores), 0);
            libc::CPU_COUNT(&cores) as usize
        }
    }

    #[test]
    fn only_the_helpers_give_up_a_core_and_only_where_each_thread_has_one() {
        let all = own_cores();
        for threads in [1, 2, all + 1] {
            let pool = Pool::new(threads).unwrap();
            for _ in 0..20 {
                let (own, mut each) = pool.run(|| (own_cores(), rayon::broadcast(|_| own_cores())));
                each.sort_unstable();
                let mut expected = vec![all - usize::from(threads <= all); threads - 1];
                expected.push(all);
                assert_eq!((own, each), (all, expected), "{threads} threads");
            }
            pool.release_cores();
            assert_eq!(pool.threads.broadcast(|_| own_cores()), vec![all; threads]);
        }
    }
}
