//! The prompt, and the way into and out of the full screen, through a pseudo-terminal.

use std::os::unix::process::ExitStatusExt;

use super::terminal::Terminal;
use super::{BINARY, ENDLESS, Folder};

const UP: &str = "\x1b[A";
const CONTROL_C: &str = "\x03";
const CONTROL_D: &str = "\x04";
const CONTROL_Q: &str = "\x11";
const CONTROL_R: &str = "\x12";
const ALTERNATE_SCREEN: &str = "\x1b[?1049h";
const NORMAL_SCREEN: &str = "\x1b[?1049l";
const COUNT: &str = "SELECT (COUNT(*) * 111 AS ?n) { ?s ?p ?o };\r";

fn open(folder: &Folder, data: &str) -> Terminal {
    let mut terminal = Terminal::open(folder.command(BINARY, &[data]));
    terminal.prompt();
    terminal
}

#[test]
fn tab_completes_commands_paths_and_the_data() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper.ttl");
    terminal.press(":lo\t sol\t\r").expect("new triples").prompt();
    terminal.press("sel\t ?planet { sol:Phob\t orb\t ?p\t };\r").expect("│ sol:Mars │").expect("1 row");
    terminal.prompt().press("ASK { ?s a sol:\t").expect("sol:Satellite");
}

#[test]
fn several_lines_are_one_entry_also_in_the_next_run() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper.ttl");
    terminal.press("SELECT ?who {\r?who :likes :I1\r}\r").expect("end with ; to run").press(";\r").expect("│ :A  │");
    terminal.prompt().press(UP).press("\r").expect("│ :A  │").prompt().press(":timer\r").prompt().press(CONTROL_D);
    assert!(terminal.wait().success());
    open(&folder, "paper.ttl").press(CONTROL_R).press("likes\r").expect("│ :A  │");
}

#[test]
fn pasted_and_typed_ahead_statements_all_run() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper.ttl");
    terminal.press("\x1b[200~ASK {\r\t:A :likes :I1 }\x1b[201~").expect("end with ; to run");
    terminal.press(&format!(";\r:nonsense\r{COUNT}")).expect("true").expect("unknown command").expect("999");
}

#[test]
fn control_c_stops_a_query_or_a_load_and_keeps_the_data() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "solar.ttl");
    terminal.press(ENDLESS).press("\r").expect("intermediate rows").press(CONTROL_C).expect("interrupted").prompt();
    terminal.press(":clear\r").prompt().press(":load paper.ttl\r").prompt();
    terminal.press(":generate 1G\r").expect("triples/s").press(CONTROL_C).expect("interrupted").prompt();
    terminal.press("SELECT {").press(CONTROL_C).prompt().press(COUNT).expect("999");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = Folder::new();
    folder.write("bell.nt", "<a:s> <a:p> \"\\u001B]0;title\\u0007\" .").write("\x07.nt", "<a:s> \x07 .");
    let mut terminal = open(&folder, "bell.nt");
    for format in ["table", "vertical", "markdown", "spreadsheet", "tsv", "csv"] {
        terminal.press(&format!(":format {format}\rSELECT ?o {{ ?s ?p ?o }};\r")).expect("u0007").prompt();
    }
    terminal.press(":load ?.nt\r").expect("\\u0007.nt:1").prompt();
    assert!(!terminal.raw.contains(&7));
}

#[test]
fn edit_brings_the_edited_query_back() {
    let folder = Folder::new();
    folder.write("editor.sh", "sed 's/111/222/; s/;//' \"$1\" > edited && cp edited \"$1\"");
    let mut command = folder.command(BINARY, &["paper.ttl"]);
    command.env("EDITOR", "sh editor.sh");
    let mut terminal = Terminal::open(command);
    terminal.prompt().press(COUNT).expect("999").prompt().press(":edit\r").expect("222").press("\r").expect("1998");
}

#[cfg(target_os = "linux")]
#[test]
fn the_start_up_script_is_for_the_prompt_only() {
    let folder = Folder::new();
    folder.write(".config/gsmat-shell/startup.gsm", ":planner paper\n:threads 3");
    assert_eq!(folder.pipe(":planner", &[]).succeeded(), "cost\n");
    open(&folder, "--threads=5").press(":planner\r").expect("paper\r\n").prompt().press(":threads\r").expect("5\r\n");
}

#[test]
fn leaving_with_unsaved_updates_asks_once() {
    let folder = Folder::new();
    let updated = || {
        let mut terminal = open(&folder, "paper.ttl");
        terminal.press("INSERT DATA { :D :likes :I1 };\r").expect("Inserted 1 triple").prompt();
        terminal
    };
    assert!(updated().press(CONTROL_D).expect("unsaved updates").press("y\r").wait().success());
    assert!(
        updated()
            .press(":quit\r")
            .expect("unsaved")
            .press("n\r")
            .prompt()
            .press(COUNT)
            .expect("1110")
            .prompt()
            .press(":quit\r")
            .wait()
            .success()
    );
    assert!(updated().press(":export all.nt\r").expect("Wrote 10 triples").prompt().press(":quit\r").wait().success());
}

#[test]
fn the_full_screen_shares_the_history_and_gives_the_terminal_back() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper.ttl");
    terminal.press(":ui\r").expect(ALTERNATE_SCREEN).expect("Matrices").press(CONTROL_C).press(COUNT).expect("999");
    terminal.press(CONTROL_Q).expect(NORMAL_SCREEN).prompt().press(UP).press("\r").expect("│ 999 │");

    terminal.prompt().press(":ui\r").expect("Matrices").signal(libc::SIGTERM).expect(NORMAL_SCREEN);
    assert_eq!(terminal.wait().signal(), Some(libc::SIGTERM));
    assert!(terminal.echoes_lines());
}

#[test]
fn a_failure_of_the_full_screen_gives_the_terminal_back() {
    let folder = Folder::new();
    folder.run(&["solar.ttl", "-c", ":save solar.gsmat"]);
    let mut bytes = std::fs::read(folder.path().join("solar.gsmat")).unwrap();
    let at = memchr::memmem::find(&bytes, b"Akatsuki").unwrap();
    bytes[at] = b'a';
    let mut terminal = Terminal::open(folder.write("solar.gsmat", bytes).command(BINARY, &["solar.gsmat", "--ui"]));
    terminal.expect(ALTERNATE_SCREEN).expect(NORMAL_SCREEN).expect("is damaged").prompt().press(CONTROL_D);
    assert!(terminal.wait().success());
    assert!(terminal.echoes_lines());
}

#[test]
fn no_color_leaves_no_colour() {
    let folder = Folder::new();
    let has_colour = |value: &str| {
        let mut command = folder.command(BINARY, &["paper.ttl", "--ui"]);
        command.env("NO_COLOR", value);
        let mut terminal = Terminal::open(command);
        terminal.expect("Matrices").press("\r").expect(":I1").press(CONTROL_Q).expect(NORMAL_SCREEN);
        terminal.prompt().press(":predicates\r:nonsense\r").expect("unknown command");
        regex::bytes::Regex::new("\x1b\\[([0-9]+;)*3[0-8][;m]").unwrap().is_match(&terminal.raw)
    };
    assert_eq!(["", "1"].map(has_colour), [true, false]);
}
