// Copies up to four columns, each output row from its source row.

fn copy_word(value: vec2<u32>, source: u32, column: u32, i: u32) {
    if column != NOWHERE {
        work[column + i] = value_at(value, source);
    }
}

fn run(i: u32) {
    let source = value_at(p.source, i);
    copy_word(p.values[0].xy, source, p.columns.x, i);
    copy_word(p.values[0].zw, source, p.columns.y, i);
    copy_word(p.values[1].xy, source, p.columns.z, i);
    copy_word(p.values[1].zw, source, p.columns.w, i);
}
