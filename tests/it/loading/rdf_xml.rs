//! What XML itself prescribes for RDF/XML, and the forms of it that other tools write.

use gsmat::LoadOptions;

use super::documents::{described, rdf_xml};
use super::{assert_mentions, lines, load, load_with, options, refusal, source};

/// The triples of a document that is regular.
#[track_caller]
fn triples(doctype: &str, body: &str) -> Vec<String> {
    let text = rdf_xml(&format!("<!DOCTYPE rdf:RDF [{doctype}]>"), body);
    let options = options(|options| (options.strict, options.base) = (true, Some("http://e.org/d".into())));
    lines(&load_with(source("a.rdf", text), &options).unwrap().0)
}

/// The value of a document's one object.
#[track_caller]
fn value(doctype: &str, body: &str) -> String {
    let dataset = load(source("a.rdf", rdf_xml(&format!("<!DOCTYPE rdf:RDF [{doctype}]>"), body)));
    assert_eq!(dataset.len(), 1);
    dataset.quads().next().unwrap().unwrap().object.value().into()
}

#[test]
fn attribute_values_are_normalised() {
    let cases = [
        ("", "a\r\n\tb ", "a  b "),
        ("", "a&#10;&#x9;&#13;b", "a\n\t\rb"),
        ("<!ENTITY n 'x\ny&#10;z&#38;#10;'>", "&n;", "x y z\n"),
        ("<!ATTLIST rdf:Description e:p NMTOKENS #IMPLIED>", " a \n b ", "a b"),
        ("<!ATTLIST rdf:Description e:p CDATA 'default'>", "", ""),
    ];
    for (doctype, written, read) in cases {
        assert_eq!(value(doctype, &format!("<rdf:Description e:p='{written}'/>")), read);
    }
}

#[test]
fn the_first_default_of_an_attribute_applies_and_may_declare_a_namespace() {
    let doctype = "<!ENTITY n 'urn:n:'> <!ENTITY % more '<!ATTLIST n:p xml:lang (en | de) \"de\">'> %more;
        <!ATTLIST n:p id ID #IMPLIED xmlns:n CDATA #FIXED '&n;' xml:lang CDATA 'fr'>";
    let body = "<rdf:Description rdf:about='urn:a'><n:p>x</n:p><n:p xml:lang=''>y</n:p></rdf:Description>";
    assert_eq!(triples(doctype, body), ["<urn:a> <urn:n:p> \"x\"@de", "<urn:a> <urn:n:p> \"y\""]);
}

#[test]
fn references_are_replaced_once() {
    let doctype = "<!ENTITY a '&amp;lt;'> <!ENTITY b '&#38;#60;'> <!ENTITY c '&a;&b;'> <!ENTITY n 'urn:n?a&amp;b='>";
    assert_eq!(value(doctype, &described("&c; &amp;amp;")), "&lt;< &amp;");
    assert_eq!(value(doctype, "<rdf:Description e:p='&c; &amp;amp;'/>"), "&lt;< &amp;");
    let body = "<rdf:Description rdf:about='&n;' xmlns:n='&n;' n:p='x'/>";
    assert_eq!(triples(doctype, body), ["<urn:n?a&b=> <urn:n?a&b=p> \"x\""]);
    assert_eq!(value("<!ENTITY p '<e:p>x</e:p>'>", "<rdf:Description>&p;</rdf:Description>"), "x");
}

#[test]
fn an_xml_literal_is_canonical_under_any_unknown_parse_type() {
    let cases = [
        ("", ""),
        (" ", " "),
        ("&t; \"'&#13;<![CDATA[<&>]]>", "R&amp;D \"'&#xD;&lt;&amp;&gt;"),
        ("<b t='&t;\n&#10;\">&apos;'/>", "<b t=\"R&amp;D &#xA;&quot;>'\"></b>"),
        (
            "<!-- c --><?p  d?><rdf:li xml:lang='en'/>",
            "<!-- c --><?p d?><rdf:li xmlns:rdf=\"RDF\" xml:lang=\"en\"></rdf:li>",
        ),
        ("<a xmlns='urn:a'><b xmlns=''/></a>", "<a xmlns=\"urn:a\"><b xmlns=\"\"></b></a>"),
    ];
    for (written, read) in cases {
        for kind in ["Literal", "literal", "daml:collection"] {
            let body = described(written).replace("<e:p>", &format!("<e:p rdf:parseType='{kind}'>"));
            let read = read.replace("RDF", "http://www.w3.org/1999/02/22-rdf-syntax-ns#");
            assert_eq!(value("<!ENTITY t 'R&amp;D'>", &body), read);
        }
    }
}

#[test]
fn five_attributes_may_lack_their_prefix() {
    let body = "<e:C ID='a' type='urn:t'><e:p resource='b'/><e:q parseType='Collection'/></e:C><e:C about='c'/>";
    let qualified = ["ID", "type", "resource", "parseType", "about"]
        .iter()
        .fold(body.to_owned(), |body, name| body.replace(&format!(" {name}="), &format!(" rdf:{name}=")));
    assert_eq!(triples("", body).len(), 5);
    assert_eq!(triples("", body), triples("", &qualified));
}

#[test]
fn a_relative_base_is_resolved_against_the_outer_one() {
    let body = "<rdf:Description xml:base='x/' rdf:about='a'><e:p xml:base='y/' rdf:resource='b'/></rdf:Description>";
    assert_eq!(triples("", body), ["<http://e.org/x/a> <urn:e:p> <http://e.org/x/y/b>"]);
}

#[test]
fn rdf_is_found_within_other_xml() {
    let [one, two] = ["1", "2"].map(|value| rdf_xml("", &described(value)));
    let svg = "<svg xmlns='http://www.w3.org/2000/svg' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' x='1'>";
    let documents = [
        format!("{svg}<title>A</title><metadata>{one}</metadata><g id='1'><metadata>{two}</metadata></g></svg>"),
        format!("<?xpacket begin='\u{FEFF}'?><x:xmpmeta xmlns:x='adobe:ns:meta/'>{one}{two}</x:xmpmeta> <?xpacket?> "),
        format!("<?xml version='1.0'?><records><record>{one}</record><record>{two}</record></records>"),
    ];
    for text in documents {
        assert_eq!(lines(&load(source("data", text))), ["<urn:a> <urn:e:p> \"1\"", "<urn:a> <urn:e:p> \"2\""]);
    }
    assert_mentions(refusal(source("a.svg", format!("{svg}<g/></svg>")), &LoadOptions::default()), &["SVG", "no RDF"]);
}

#[test]
fn what_is_irregular_is_shown_in_a_warning() {
    let cases = [
        ("<e:C rdf:ID='7f3a'/>", "7f3a"),
        ("<e:C rdf:nodeID='1:2'/>", "1:2"),
        ("<e:C rdf:resource='urn:b'/>", "rdf:resource=\"urn:b\""),
        ("<rdf:Description><e:p rdf:about='urn:b'/></rdf:Description>", "rdf:about=\"urn:b\""),
    ];
    for (body, shown) in cases {
        let read = |strict| {
            let options = options(|options| (options.strict, options.base) = (strict, Some("urn:d".into())));
            load_with(source("a.rdf", rdf_xml("", body)), &options)
        };
        let (dataset, report) = read(false).unwrap();
        assert_eq!((dataset.len(), report.warnings.len()), (1, 1));
        assert_mentions(&report.warnings[0], &["a.rdf:3:", shown]);
        assert_mentions(read(true).err().unwrap(), &["a.rdf:3:", shown, "strict"]);
    }
}

#[test]
fn what_is_broken_is_named() {
    let cases = [
        (described("R&D"), "&amp;"),
        (described("1 < 2"), "&lt;"),
        (described("&#xD800;"), "no character"),
        (described("<e:A/><e:B/>"), "has its object"),
        (described("x<e:A/>"), "`x`"),
        (described("<x:A/>"), "`x:` is not declared"),
        ("<e:A e:p='1' e:p='2'/>".into(), "twice"),
        ("<e:A about='urn:a' rdf:about='urn:b'/>".into(), "twice"),
        ("<e:A name='x'/>".into(), "no namespace"),
        ("<e:A e:p=1/>".into(), "name=\"value\""),
    ];
    for (body, words) in cases {
        assert_mentions(refusal(source("a.rdf", rdf_xml("", &body)), &LoadOptions::default()), &["a.rdf:3:", words]);
    }
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let doctype = "<!DOCTYPE r [<!ENTITY a '<e:é/>&#65;'><!ENTITY % p '<!ATTLIST e:p e:q (é|b) \"é\">'>%p;]>";
    let xml =
        rdf_xml(doctype, "<e:é é:x='é&lt;' xmlns:é='urn:é'><e:r parseType='L'>&a;<?é é?><!--é--></e:r><e:p/></e:é>");
    let json = r#"{"@context":{"é":{"@id":"a:é","@container":"@type"},"@base":"é/"},"é":{"é":"../é"},"a:b":[1e9,{"@list":[]}]}"#;
    let (mut rng, based) =
        (fastrand::Rng::with_seed(1), options(|options| options.base = Some("http://e.org/".into())));
    for text in [&xml, json] {
        let characters: Vec<char> = text.chars().collect();
        let loads = |_: &usize| {
            let mut damaged = characters.clone();
            let at = rng.usize(..damaged.len() - 2);
            damaged.splice(at..at + rng.usize(..3), rng.choice(&characters).copied());
            load_with(source("data", String::from_iter(damaged)), &based).is_ok()
        };
        assert!((1..400).contains(&(0..400).filter(loads).count()));
    }
}
