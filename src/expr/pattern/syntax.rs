//! Reads a pattern into the tree of the `regex` crate, and gives XPath's meaning to the parts where the two differ.

use regex_syntax::ast::{self, Ast, ClassSet, ClassSetItem, ClassUnicodeKind, Flag, GroupKind, Span};
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange, Hir};

use super::{properties, spelling};

pub struct Tree {
    /// A back-reference stands in it as a group that matches any text. Those are numbered after the pattern's own.
    pub hir: Hir,
    pub groups: usize,
    pub references: Vec<Reference>,
}

#[derive(Clone, Copy)]
pub struct Reference {
    pub group: usize,
    pub ignores_case: bool,
}

pub enum Refusal {
    Invalid(String),
    LookAround,
}

pub fn parse(pattern: &str, flags: &str) -> Result<Tree, Refusal> {
    let has = |flag| flags.contains(flag);
    let text = match (has('q'), has('x')) {
        (true, _) => regex_syntax::escape(pattern),
        (false, true) => spelling::respell(&spelling::without_spaces(pattern)),
        (false, false) => spelling::respell(pattern),
    };
    let mut ast = ast::parse::Parser::new().parse(&text).map_err(|error| match error.kind() {
        ast::ErrorKind::UnsupportedLookAround => Refusal::LookAround,
        ast::ErrorKind::UnsupportedBackreference => {
            Refusal::Invalid("a back-reference must follow the end of its group, outside any class".into())
        }
        cause => Refusal::Invalid(cause.to_string()),
    })?;
    let mut rewriter = Rewriter { groups: count_groups(&ast), references: Vec::new() };
    rewriter.rewrite(&mut ast, &mut Mode { ignores_case: has('i'), dot_matches_all: has('s') });
    let mut translator = TranslatorBuilder::new();
    translator.case_insensitive(has('i')).multi_line(has('m')).dot_matches_new_line(has('s'));
    let hir = translator.build().translate(&text, &ast).map_err(|error| Refusal::Invalid(error.kind().to_string()))?;
    Ok(Tree { hir, groups: rewriter.groups, references: rewriter.references })
}

fn count_groups(ast: &Ast) -> usize {
    match ast {
        Ast::Group(group) => usize::from(group.is_capturing()) + count_groups(&group.ast),
        Ast::Repetition(repetition) => count_groups(&repetition.ast),
        Ast::Alternation(alternation) => alternation.asts.iter().map(count_groups).sum(),
        Ast::Concat(sequence) => sequence.asts.iter().map(count_groups).sum(),
        _ => 0,
    }
}

/// The flags in force, which `(?i)` and the like change up to the end of their group.
#[derive(Clone, Copy)]
struct Mode {
    ignores_case: bool,
    dot_matches_all: bool,
}

impl Mode {
    fn set(&mut self, flags: &ast::Flags) {
        self.ignores_case = flags.flag_state(Flag::CaseInsensitive).unwrap_or(self.ignores_case);
        self.dot_matches_all = flags.flag_state(Flag::DotMatchesNewLine).unwrap_or(self.dot_matches_all);
    }
}

struct Rewriter {
    groups: usize,
    references: Vec<Reference>,
}

impl Rewriter {
    /// The parser has bounded the depth.
    fn rewrite(&mut self, ast: &mut Ast, mode: &mut Mode) {
        match ast {
            Ast::Flags(set) => mode.set(&set.flags),
            Ast::Group(group) => {
                let mut inner = *mode;
                group.flags().into_iter().for_each(|flags| inner.set(flags));
                self.rewrite(&mut group.ast, &mut inner);
            }
            Ast::Repetition(repetition) => self.rewrite(&mut repetition.ast, mode),
            Ast::Alternation(alternation) => alternation.asts.iter_mut().for_each(|part| self.rewrite(part, mode)),
            Ast::Concat(sequence) => sequence.asts.iter_mut().for_each(|part| self.rewrite(part, mode)),
            Ast::Dot(_) if !mode.dot_matches_all => *ast = fixed(r"[^\n\r]"),
            Ast::ClassUnicode(property) => {
                if let Some(group) = self.group_named_by(property) {
                    self.references.push(Reference { group, ignores_case: mode.ignores_case });
                    let kind = GroupKind::CaptureIndex((self.groups + self.references.len()) as u32);
                    *ast = Ast::group(ast::Group { span: property.span, kind, ast: fixed("(?s-i:.*)").into() });
                } else {
                    let kind = ClassSet::Item(ClassSetItem::Unicode((**property).clone()));
                    *ast = Ast::class_bracketed(ast::ClassBracketed { span: property.span, negated: false, kind });
                    self.rewrite(ast, mode);
                }
            }
            Ast::ClassBracketed(class) => {
                let mut has_property = false;
                each_member(&mut class.kind, &mut |member| has_property |= matches!(member, ClassSetItem::Unicode(_)));
                if has_property {
                    // The crate would add the other case to the whole class. XPath adds it to characters and ranges.
                    each_member(&mut class.kind, &mut |member| spell_out(member, mode.ignores_case));
                    let mut case_sensitive = fixed("(?-i:)");
                    if let Ast::Group(group) = &mut case_sensitive {
                        std::mem::swap(&mut *group.ast, ast);
                    }
                    *ast = case_sensitive;
                }
            }
            _ => {}
        }
    }

    fn group_named_by(&self, property: &ast::ClassUnicode) -> Option<usize> {
        let ClassUnicodeKind::NamedValue { name, value, .. } = &property.kind else { return None };
        value.parse().ok().filter(|group| name == spelling::REFERENCE && (1..=self.groups).contains(group))
    }
}

fn fixed(pattern: &str) -> Ast {
    ast::parse::Parser::new().parse(pattern).expect("the pattern is valid")
}

fn each_member(set: &mut ClassSet, visit: &mut dyn FnMut(&mut ClassSetItem)) {
    fn each_in(item: &mut ClassSetItem, visit: &mut dyn FnMut(&mut ClassSetItem)) {
        match item {
            ClassSetItem::Bracketed(class) => each_member(&mut class.kind, visit),
            ClassSetItem::Union(union) => union.items.iter_mut().for_each(|item| each_in(item, visit)),
            member => visit(member),
        }
    }
    match set {
        ClassSet::Item(item) => each_in(item, visit),
        ClassSet::BinaryOp(operation) => {
            each_member(&mut operation.lhs, visit);
            each_member(&mut operation.rhs, visit);
        }
    }
}

/// Replaces one of our own properties by its ranges, and adds the other case to characters if need be.
fn spell_out(member: &mut ClassSetItem, ignores_case: bool) {
    let in_any_case = |start, end| {
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(start, end)]);
        class.case_fold_simple();
        class.iter().map(|range| (range.start(), range.end())).collect()
    };
    let (ranges, negated) = match &*member {
        ClassSetItem::Literal(literal) if ignores_case => (in_any_case(literal.c, literal.c), false),
        ClassSetItem::Range(range) if ignores_case => (in_any_case(range.start.c, range.end.c), false),
        ClassSetItem::Unicode(ast::ClassUnicode { kind: ClassUnicodeKind::Named(name), negated, .. })
            if let Some(ranges) = properties::ranges(name) =>
        {
            (ranges, *negated)
        }
        _ => return,
    };
    *member = class_of(ranges, negated, *member.span());
}

fn class_of(ranges: Vec<(char, char)>, negated: bool, span: Span) -> ClassSetItem {
    let literal = |c| ast::Literal { span, kind: ast::LiteralKind::Verbatim, c };
    let range =
        |(start, end)| ClassSetItem::Range(ast::ClassSetRange { span, start: literal(start), end: literal(end) });
    let kind = ClassSet::union(ast::ClassSetUnion { span, items: ranges.into_iter().map(range).collect() });
    ClassSetItem::Bracketed(ast::ClassBracketed { span, negated, kind }.into())
}
