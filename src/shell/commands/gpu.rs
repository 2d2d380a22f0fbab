//! The commands for the GPU.

use gsmat::{GpuMode, GpuResidency, QueryOptions};

use super::{Command, Takes};
use crate::shell::output::note;
use crate::shell::settings::{self, GPU_MODES, choose, name_of, names};
use crate::shell::view::{Rows, Value, spell, text};
use crate::shell::{Failure, Outcome, Session};

pub const GPU: Command = Command {
    usage: ":gpu [on|off|auto|use NAME|bench]",
    takes: Takes::Setting("MODE", || names(GPU_MODES), &["use", "bench"]),
    summary: "Choose when joins run on the GPU",
    details: "`auto`, the default, uses it where a join is large enough to gain, and never a software adapter. `on` runs \
        every join step there. `off` never opens a device. Alone, `:gpu` lists the adapters, their limits and what is \
        resident. `use` picks an adapter by a part of its name. `bench` checks the kernels against the CPU and finds the \
        size at which the GPU starts to win.",
    example: ":gpu off",
    run: |session, arguments| match arguments.split_once(' ').unwrap_or((arguments, "")) {
        ("", _) => report(session),
        ("use", "") => Err(GPU.misuse()),
        ("use" | "bench", _) if session.options.gpu_mode == GpuMode::Off => {
            Err(Failure::new("the GPU is off: first :gpu auto"))
        }
        ("use", name) => {
            let chosen = session.options.gpu.select(name.trim().trim_matches(['"', '\'']))?;
            session.presenter.note(&format!("The GPU is now {chosen}."));
            Ok(())
        }
        ("bench", "") => benchmark(session),
        _ => choose(GPU_MODES, arguments).map(|mode| session.options.gpu_mode = mode).map_err(|_| GPU.misuse()),
    },
};

pub const GPU_MEMORY: Command = Command {
    usage: ":gpu-memory [SIZE]",
    takes: Takes::Setting("SIZE", Vec::new, &[]),
    summary: "Set how much memory joins may take on the GPU",
    details: "The matrices that were used longest ago leave first, and what is too large is joined in blocks.",
    example: ":gpu-memory 256MiB",
    run: |session, word| match word {
        "" => session.presenter.line(&text::bytes(session.options.gpu.memory())),
        _ => settings::size(word).map(|bytes| session.options.gpu.set_memory(bytes)),
    },
};

fn report(session: &mut Session) -> Outcome {
    const MOST_MATRICES: usize = 12;
    session.invent_names()?;
    let QueryOptions { gpu, gpu_mode, prefixes, .. } = &session.options;
    let mut lines = vec![format!("mode: {}", name_of(GPU_MODES, *gpu_mode))];
    if *gpu_mode != GpuMode::Off {
        let adapters = gpu.adapters();
        lines.extend(adapters.is_empty().then(|| "no adapter: joins run on the CPU".into()));
        for adapter in adapters {
            let mark = if adapter.chosen { '*' } else { '-' };
            let kind = if adapter.software { "software, which auto never picks" } else { &adapter.kind };
            let [binding, buffer] = [adapter.binding_bytes, adapter.buffer_bytes].map(text::bytes);
            lines.push(format!("{mark} {} ({}, {kind})", adapter.name, adapter.backend));
            lines.push(format!("  driver: {}", adapter.driver));
            lines.push(format!("  limits: {binding} a binding, {buffer} a buffer, {} workgroups", adapter.workgroups));
        }
    }
    let budget = text::bytes(gpu.memory());
    if let Some(GpuResidency { matrices, work_bytes, .. }) = gpu.residency(&session.dataset)? {
        let [held, work] = [matrices.iter().map(|matrix| matrix.bytes).sum(), work_bytes].map(text::bytes);
        lines.push(format!("resident: {held} of matrices and {work} of work space, in a budget of {budget}"));
        for matrix in matrices.iter().take(MOST_MATRICES) {
            let name = matrix.predicate.as_ref().map_or("a union of graphs".into(), |own| spell(own, prefixes));
            let rows = if matrix.is_transpose { "object" } else { "subject" };
            lines.push(format!("  {:>10}  {name} by {rows}", text::bytes(matrix.bytes)));
        }
        let more = matrices.len().saturating_sub(MOST_MATRICES);
        lines.extend((more > 0).then(|| format!("  and {more} more")));
    } else {
        lines.push(format!("resident: nothing, as no device is open; the budget is {budget}"));
    }
    session.presenter.lines(lines.iter().map(|line| note(line)).collect())
}

fn benchmark(session: &mut Session) -> Outcome {
    let work = || session.options.gpu.bench(&session.options.interrupt);
    let report = session.presenter.progress().while_doing("checking and timing the kernels", work)?;
    let time = |time: std::time::Duration| Value::Measure(time.as_secs_f64(), text::duration(time));
    let rows =
        report.sizes.iter().map(|size| [Value::Count(size.rows), time(size.cpu), time(size.gpu), time(size.gpu_cold)]);
    session.show(Rows::new(["rows", "cpu", "gpu", "gpu_with_upload"], rows))?;
    let (adapter, kernels) = (report.adapter, report.kernels_checked);
    session.presenter.note(&format!("On {adapter}, all {kernels} kernels agree with the CPU."));
    session.presenter.note(&match report.wins_from {
        Some(rows) => format!("It wins from {}.", text::counted(rows, "row")),
        None => "It wins at none of these sizes.".into(),
    });
    warn_of_software(session);
    Ok(())
}

pub fn warn_of_software(session: &mut Session) {
    if let Some(adapter) = session.options.gpu.adapters().iter().find(|adapter| adapter.chosen && adapter.software) {
        session.presenter.note(&format!("{} is a software adapter: its times are no GPU's.", adapter.name));
    }
}
