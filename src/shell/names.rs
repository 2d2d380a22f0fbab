//! The prefixes that apply without being declared.

use std::collections::BTreeMap;

use gsmat::syntax::{abbreviate, split_iri};
use gsmat::{Dataset, Prefixes, Term};

use super::Outcome;

pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

const WELL_KNOWN: &[(&str, &str)] = &[
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("skosxl", "http://www.w3.org/2008/05/skos-xl#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("void", "http://rdfs.org/ns/void#"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("schema", "http://schema.org/"),
    ("og", "http://ogp.me/ns#"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("wgs84", "http://www.w3.org/2003/01/geo/wgs84_pos#"),
    ("gr", "http://purl.org/goodrelations/"),
    ("obo", "http://purl.obolibrary.org/obo/"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbp", "http://dbpedia.org/property/"),
    ("dbr", "http://dbpedia.org/resource/"),
    ("wd", "http://www.wikidata.org/entity/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
];

/// Where a prefix comes from. Of two with one name, the later kind wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PrefixSource {
    WellKnown,
    Invented,
    Data,
    Declared,
}

impl PrefixSource {
    pub fn name(self) -> &'static str {
        match self {
            Self::WellKnown => "well known",
            Self::Invented => "made up",
            Self::Data => "the data",
            Self::Declared => "declared",
        }
    }
}

/// The prefixes that the data itself does not hold.
#[derive(Default)]
pub struct Names {
    /// By `:prefix`, or by an earlier query.
    pub declared: Prefixes,
    invented: Prefixes,
}

impl Names {
    pub fn with_sources<'a>(&'a self, dataset: &'a Dataset) -> BTreeMap<&'a str, (&'a str, PrefixSource)> {
        let maps = [
            (&self.invented, PrefixSource::Invented),
            (dataset.prefixes(), PrefixSource::Data),
            (&self.declared, PrefixSource::Declared),
        ];
        let mut all = BTreeMap::from_iter(WELL_KNOWN.iter().map(|&(name, iri)| (name, (iri, PrefixSource::WellKnown))));
        for (map, source) in maps {
            all.extend(map.iter().map(|(name, iri)| (name.as_str(), (iri.as_str(), source))));
        }
        all
    }

    pub fn in_force(&self, dataset: &Dataset) -> Prefixes {
        self.with_sources(dataset).into_iter().map(|(name, (iri, _))| (name.into(), iri.into())).collect()
    }

    /// Names each frequent namespace that has no name. A name, once given, stays.
    pub fn invent(&mut self, dataset: &Dataset) -> Outcome {
        let mut in_force = self.in_force(dataset);
        for namespace in frequent_namespaces(dataset, &in_force)? {
            let stem = name_for(&namespace);
            let numbered = (2..).map(|number| format!("{stem}{number}"));
            let free = std::iter::once(stem.clone()).chain(numbered).find(|name| !in_force.contains_key(name));
            for map in [&mut in_force, &mut self.invented] {
                map.extend(free.clone().map(|name| (name, namespace.clone())));
            }
        }
        Ok(())
    }
}

/// The namespaces without a prefix that hold a common predicate or class, or at least 2% of a sample of all IRIs.
fn frequent_namespaces(dataset: &Dataset, in_force: &Prefixes) -> Outcome<Vec<String>> {
    const SAMPLE: usize = 1000;
    const MOST: usize = 24;
    let catalog = dataset.catalog();
    let sample = catalog.sample_iris(SAMPLE)?;
    let frequent = (sample.len() / 50).max(3);
    let vocabulary = catalog.predicates().take(200).chain(catalog.classes()?.take(20));
    let vocabulary: Vec<(Term, u64)> = vocabulary.collect::<Result<_, _>>()?;
    let mut weights = BTreeMap::<String, usize>::new();
    for (term, weight) in sample.iter().map(|term| (term, 1)).chain(vocabulary.iter().map(|own| (&own.0, frequent))) {
        let namespace = split_iri(term.value()).0;
        let is_named = abbreviate(term.value(), in_force).is_some() || in_force.values().any(|iri| iri == namespace);
        if !is_named && !namespace.ends_with("//") && Term::iri(namespace).is_ok() {
            *weights.entry(namespace.into()).or_default() += weight;
        }
    }
    let mut namespaces: Vec<_> = weights.into_iter().filter(|(_, weight)| *weight >= frequent).collect();
    namespaces.sort_by_key(|(_, weight)| std::cmp::Reverse(*weight));
    Ok(namespaces.into_iter().take(MOST).map(|(namespace, _)| namespace).collect())
}

/// A prefix for the namespace: its last word that is not as generic as `www` or `ontology`.
fn name_for(namespace: &str) -> String {
    const GENERIC_WORDS: &str =
        "http https www org com net edu gov co ac ns rdf owl ttl html id resource ontology vocab terms core";
    // A host's top-level domain is left out.
    let (host, path) = match namespace.split_once("://") {
        Some((_, rest)) => rest.split_at(rest.find(['/', '#']).unwrap_or(rest.len())),
        None => ("", namespace),
    };
    let parts = [path, host.rsplit_once('.').map_or(host, |(name, _)| name)].into_iter();
    let words = parts.flat_map(|part| part.rsplit(|character: char| !character.is_ascii_alphanumeric()));
    let is_distinctive = |word: &String| {
        let is_a_word = word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
        is_a_word && !GENERIC_WORDS.split(' ').any(|generic| generic == word)
    };
    words.map(str::to_lowercase).find(is_distinctive).map_or("ns".into(), |word| word.chars().take(12).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_namespace_is_named_by_its_last_telling_word() {
        let cases = [
            ("http://example.org/2020/Planets#", "planets"),
            ("https://library.example/ns#", "library"),
            ("http://www.museum.co.uk/id/", "museum"),
            ("urn:isbn:", "isbn"),
            ("http://x.fr/", "ns"),
        ];
        for (namespace, name) in cases {
            assert_eq!(super::name_for(namespace), name);
        }
    }
}
