//! What a program can learn of the GPU.

use gsmat::{Dataset, ErrorKind, Gpu, GpuMode, Interrupt, QueryOptions};

use super::{iri, loaded};

#[test]
fn matrices_are_resident_until_their_dataset_is_let_go() {
    let (dataset, mut options) = (loaded(":a :p :b . :b :p :c, :d ."), QueryOptions::default());
    assert!(options.gpu.residency(&dataset).unwrap().is_none());
    if crate::support::gpu().is_none() {
        return;
    }
    options.gpu_mode = GpuMode::On;
    let query = dataset.prepare("SELECT * { ?a <urn:x:p> ?b . ?b <urn:x:p> ?c }", &options).unwrap();
    assert_eq!(query.collect().unwrap().len(), 2);
    assert_eq!(options.gpu.adapters().iter().filter(|adapter| adapter.chosen).count(), 1);

    let resident = |dataset: &Dataset| options.gpu.residency(dataset).unwrap().unwrap().matrices;
    options.gpu.keep_only(&dataset);
    let matrices = resident(&dataset);
    assert!(!matrices.is_empty() && matrices.iter().all(|own| own.predicate == Some(iri("p")) && own.bytes > 0));
    assert!(resident(&Dataset::new()).iter().all(|matrix| matrix.predicate.is_none()));
    options.gpu.keep_only(&Dataset::new());
    assert!(resident(&dataset).is_empty());
}

#[test]
fn the_bench_stops_at_an_interrupt_or_for_lack_of_an_adapter() {
    let (gpu, interrupt) = (Gpu::default(), Interrupt::default());
    interrupt.raise();
    let expected = if gpu.adapters().is_empty() { ErrorKind::Unsupported } else { ErrorKind::Interrupted };
    assert_eq!(gpu.bench(&interrupt).unwrap_err().kind(), expected);
}
