//! The manual's examples run, and its reference page is what the table of commands gives.

use super::{Folder, on_solar};
use crate::support::project;

fn page(name: &str) -> String {
    std::fs::read_to_string(project("docs").join(name)).unwrap()
}

fn examples(name: &str, language: &str) -> Vec<String> {
    let page = page(name);
    let blocks = page
        .split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().into())
        .collect::<Vec<_>>();
    assert!(!blocks.is_empty());
    blocks
}

#[test]
fn the_reference_is_up_to_date() {
    let generated = Folder::new().run(&["--generate", "commands"]).succeeded();
    assert!(generated == page("commands.md"), "run: cargo run -- --generate commands > docs/commands.md");
}

#[test]
fn the_scripts_run() {
    for script in examples("commands.md", "gsm").into_iter().chain(examples("shell.md", "gsm")) {
        match script.trim() {
            // The tests of the prompt run these two.
            ":ui" => drop(on_solar(&script).failed(1, "needs a terminal")),
            ":edit" => drop(on_solar(&script).failed(1, "only at the prompt")),
            _ => drop(on_solar(&script).succeeded()),
        }
    }
}

#[cfg(unix)]
#[test]
fn the_command_lines_print_what_the_manual_shows() {
    for block in examples("shell.md", "console") {
        for example in format!("\n{block}").split("\n$ ").skip(1) {
            let (line, shown) = example.split_once('\n').unwrap();
            assert_eq!(Folder::new().sh(line).succeeded().replace('\r', "").trim_end(), shown.trim_end(), "{line}");
        }
    }
}

#[test]
fn the_architecture_shows_the_real_plans() {
    let (query, shown) = (examples("architecture.md", "sparql").remove(0), examples("architecture.md", "text"));
    let passes = on_solar(&format!(":format json\n:plan --passes {query};")).succeeded();
    let passes: Vec<serde_json::Value> = serde_json::from_str(&passes).unwrap();
    let mut real: Vec<_> = passes.iter().map(|pass| pass["plan"].as_str().unwrap().to_owned()).collect();
    real.push(on_solar(&format!("{query};")).succeeded());
    assert!(shown.len() >= 6 && shown.iter().all(|block| real.contains(block)), "{}", real.join("\n"));
}

#[test]
fn the_tour_runs_from_any_folder() {
    let tour = Folder::new().run(&[project("sample-data/tour.gsm").to_str().unwrap()]).succeeded();
    assert!(tour.contains("1 row · 14 intermediate rows") && tour.contains("sol:Cassini"), "{tour}");
}
