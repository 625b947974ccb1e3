//! Lays out cells of text in columns.

use crate::inspect::picture::{LINE_WIDTH, one_line};

const GAP: &str = "  ";

pub(crate) struct Grid {
    heads: Vec<String>,
    /// This many columns hold words, and are set to the left. The others hold numbers.
    words: usize,
    rows: Vec<Vec<String>>,
    /// For each row, how busy it is.
    weights: Vec<u128>,
}

impl Grid {
    pub(crate) fn new(words: &[&str], numbers: &[&str]) -> Self {
        let mut heads = Vec::new();
        for head in [words, numbers].concat() {
            heads.push(head.to_owned());
        }
        Grid { heads, words: words.len(), rows: Vec::new(), weights: Vec::new() }
    }

    /// Cells may hold a user's text, so each is made one harmless line. It is also cut, so that one
    /// very long name does not widen every row.
    pub(crate) fn push(&mut self, weight: u128, mut cells: Vec<String>) {
        for cell in &mut cells {
            *cell = one_line(cell, LINE_WIDTH);
        }
        self.rows.push(cells);
        self.weights.push(weight);
    }

    /// The heads, and the `most_rows` busiest rows in their order. Words are cut to bring the lines
    /// within `width`. A grid with no rows has no lines.
    pub(crate) fn lines(&self, most_rows: usize, width: usize) -> Vec<String> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let mut busiest = Vec::from_iter(0..self.rows.len());
        busiest.sort_by(|&one, &other| self.weights[other].cmp(&self.weights[one]));
        busiest.truncate(most_rows);
        let hidden = self.rows.len() - busiest.len();
        let mut shown = vec![&self.heads];
        busiest.sort_unstable();
        for index in busiest {
            shown.push(&self.rows[index]);
        }

        let widths = self.column_widths(&shown, width);
        let mut lines = Vec::new();
        for cells in shown {
            let mut padded = Vec::new();
            for (column, &width) in widths.iter().enumerate() {
                let cell = one_line(&cells[column], width);
                let is_word = column < self.words;
                padded.push(if is_word {
                    format!("{cell:width$}")
                } else {
                    format!("{cell:>width$}")
                });
            }
            lines.push(padded.join(GAP));
        }
        if hidden > 0 {
            lines.push(format!("... and {hidden} less busy"));
        }
        lines
    }

    /// Each column is as wide as its widest cell. While that is too much in all, the widest column
    /// of words gives up a character, but it never gets narrower than its head.
    fn column_widths(&self, rows: &[&Vec<String>], most: usize) -> Vec<usize> {
        let mut widths = vec![0; self.heads.len()];
        for cells in rows {
            for (column, cell) in cells.iter().enumerate() {
                widths[column] = cell.chars().count().max(widths[column]);
            }
        }
        let total = widths.iter().sum::<usize>() + GAP.len() * (widths.len() - 1);
        for _ in most..total {
            let can_give = |&column: &usize| widths[column] > self.heads[column].len();
            match (0..self.words).filter(can_give).max_by_key(|&column| widths[column]) {
                Some(widest) => widths[widest] -= 1,
                None => break,
            }
        }
        widths
    }
}
