//! A seeded graph of any size: pages that link to each other, a few of them hubs, as in real data.

use std::io::{self, Read, Write};

pub const NAMESPACE: &str = "http://example.org/generated/";
const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
const TRIPLES_PER_PAGE: u64 = 10;
const CLASSES: [&str; 5] = ["Article", "Image", "Dataset", "Map", "Recording"];

/// Reads as N-Triples: exactly as many distinct triples as were asked for.
pub struct Generator {
    random: fastrand::Rng,
    remaining: u64,
    /// About how many pages there will be.
    pages: u64,
    page: u64,
    text: io::Cursor<Vec<u8>>,
}

impl Generator {
    pub fn new(triples: u64, seed: u64) -> Self {
        let (random, pages) = (fastrand::Rng::with_seed(seed), triples / TRIPLES_PER_PAGE + 1);
        Self { random, remaining: triples, pages, page: 0, text: io::Cursor::default() }
    }

    /// A number below `bound`, the small ones far likelier.
    fn skewed(&mut self, bound: u64) -> u64 {
        let uniform = self.random.f64();
        (uniform * uniform * uniform * bound as f64) as u64
    }

    fn triple(&mut self, predicate: &str, object: std::fmt::Arguments<'_>) -> io::Result<()> {
        let Some(remaining) = self.remaining.checked_sub(1) else { return Ok(()) };
        self.remaining = remaining;
        writeln!(self.text.get_mut(), "<{NAMESPACE}page{}> <{predicate}> {object} .", self.page)
    }

    fn write_page(&mut self) -> io::Result<()> {
        let (page, class) = (self.page, CLASSES[self.skewed(CLASSES.len() as u64) as usize]);
        let (topic, words) = (self.skewed(self.pages.isqrt()), 50 + self.skewed(20_000));
        self.triple(super::names::RDF_TYPE, format_args!("<{NAMESPACE}{class}>"))?;
        self.triple("http://www.w3.org/2000/01/rdf-schema#label", format_args!("\"{class} {page}\""))?;
        self.triple("http://example.org/generated/topic", format_args!("<{NAMESPACE}topic{topic}>"))?;
        self.triple("http://example.org/generated/size", format_args!("\"{words}\"^^<{XSD_INTEGER}>"))?;
        // Half of the links stay nearby, which closes triangles. The others favour the hubs.
        let link = |this: &mut Self| match this.random.bool() {
            true => (page + this.random.u64(1..20)) % this.pages,
            false => this.skewed(this.pages),
        };
        let mut targets: Vec<_> = (0..1 + self.skewed(23)).map(|_| link(self)).collect();
        targets.sort_unstable();
        targets.dedup();
        for target in targets {
            self.triple("http://example.org/generated/linksTo", format_args!("<{NAMESPACE}page{target}>"))?;
        }
        self.page += 1;
        Ok(())
    }
}

impl Read for Generator {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text.get_mut().clear();
            self.text.set_position(0);
            while self.remaining > 0 && self.text.get_ref().len() < 1 << 16 {
                self.write_page()?;
            }
        }
        self.text.read(buffer)
    }
}
