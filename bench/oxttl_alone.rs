//! Parses a Turtle file with `oxttl`, keeps nothing, and prints the triples: what `load.py` compares a load with.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = std::fs::File::open(std::env::args_os().nth(1).ok_or("usage: oxttl-alone FILE")?)?;
    let triples =
        oxttl::TurtleParser::new().for_reader(file).try_fold(0u64, |count, triple| triple.map(|_| count + 1))?;
    println!("{triples}");
    Ok(())
}
