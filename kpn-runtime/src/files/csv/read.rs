//! `read_csv`: makes an item of each row, and says which line and column are wrong if it cannot.

use super::decode::{RowError, decode};
use super::header::{TableLayout, TableOptions, listed};
use super::row::{RowPlace, RowSplitter};
use super::values::is_null;
use super::wanted::WantedColumns;
use crate::files::excerpt::excerpt;
use crate::files::source::{FileText, ParsedRecord, RecordFormat, RecordSource, file_source};
use crate::snapshot::files::invalid;
use serde::de::DeserializeOwned;
use std::io;
use std::marker::PhantomData;
use std::path::Path;

/// Reads each row of the CSV [files](crate::files#inputs) into a struct, by that file's own header.
///
/// ```
/// use kpn_runtime::files::read_csv;
///
/// #[derive(Debug, PartialEq, serde::Deserialize)]
/// struct Order {
///     user: String,
///     price: f64,
///     coupon: Option<u32>,
/// }
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("orders.csv");
/// std::fs::write(&path, "Orders in May;;\nPrice;Note;User\n12,50;by post;Roe\n")?;
/// let orders = read_csv(&path).collect::<Result<Vec<Order>, _>>()?;
/// assert_eq!(orders, [Order { user: "Roe".into(), price: 12.5, coupon: None }]);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// The header is the first of the first 100 lines that names the most of the struct's fields. These
/// make no difference: the separator (`,`, `;`, a tab or `|`), the order of the columns, the case and
/// outer spaces of their names, extra columns, empty rows, and a title above the header. A column may
/// be absent if its field is an `Option` or has a default.
///
/// | A field of type | Takes |
/// |---|---|
/// | `String` | The text as it is, with any spaces. Under a header that is typed as `a, b, c`, one leading space is left out. |
/// | an integer | `5`, or `5.0` as pandas writes it. |
/// | a float | `12.5` or `12,5`. It refuses `1,250`, which could be either, and `1,250.5`. |
/// | `bool` | `true`, `t`, `yes`, `1` and their opposites, in any case. |
/// | an enum | A variant's name. |
/// | `Option` | An empty field or `\N` as `None`. Also `NULL`, `NA`, `N/A`, `#N/A`, `NaN` and `None`, where the type inside cannot read them. |
///
/// A row with more or fewer fields than the header, and a quote that is not closed at the end of its
/// field, are errors. So is a file with no header, or with two columns or separators that would fit.
///
/// A map, or a struct with `#[serde(flatten)]`, is given the names as they are written, from the first
/// row that has two. A tuple or a `Vec` takes the columns in order. If the first row would make such an
/// item, it needs [`no_header`](CsvSource::no_header).
pub fn read_csv<T: DeserializeOwned>(path: impl AsRef<Path>) -> CsvSource<T> {
    let options = TableOptions {
        wanted: WantedColumns::of::<T>(),
        delimiter: None,
        has_header: true,
        fits: |row| decode::<T>(row, None).is_ok(),
    };
    let format = CsvFormat { options, table: None, items: PhantomData };
    CsvSource(RecordSource::new(path.as_ref(), format))
}

/// What [`read_csv`] returns.
#[must_use = "a source reads nothing until it is run"]
pub struct CsvSource<T>(RecordSource<CsvFormat<T>>);
file_source!(CsvSource<T>, T);

impl<T> CsvSource<T> {
    /// Takes only this ASCII character as the separator, as in `.delimiter(b':')`.
    pub fn delimiter(mut self, byte: u8) -> Self {
        self.0.format.options.delimiter = Some(byte);
        self
    }

    /// Takes every row as an item, and its columns in the order of the struct's fields. Each row must
    /// have as many as its file's first.
    pub fn no_header(mut self) -> Self {
        self.0.format.options.has_header = false;
        self
    }
}

struct CsvFormat<T> {
    options: TableOptions,
    /// Of the open file, unless that has no rows.
    table: Option<(TableLayout, RowSplitter)>,
    items: PhantomData<fn() -> T>,
}

impl<T: DeserializeOwned> RecordFormat for CsvFormat<T> {
    type Item = T;

    fn begin(&mut self, text: &mut FileText, is_resumed: bool) -> io::Result<()> {
        self.table = self.options.layout(text)?.map(|mut layout| {
            layout.body = if is_resumed { 0 } else { layout.body };
            let splitter = RowSplitter::new(layout.delimiter, layout.is_spaced);
            (layout, splitter)
        });
        Ok(())
    }

    #[inline]
    fn next(&mut self, text: &mut FileText) -> io::Result<Option<ParsedRecord<T>>> {
        let Some((layout, splitter)) = &mut self.table else { return Ok(None) };
        // The header is passed with the first row, so it can still be mended if that row fails.
        while let Some(place) = splitter.split(text, layout.body)? {
            if let Some(field) = place.open_quote {
                // There is no telling where the next row starts.
                return Err(fault(text, layout, &place, Some(field), OPEN_QUOTE));
            }
            layout.body = 0;
            let row = splitter.row(text, &place);
            // In a table of one column, `""` is how an empty value is written.
            let is_value =
                layout.first_row.len() == 1 && text.rest()[place.start..].starts_with('"');
            if !is_value && row.iter().all(|field| field.trim_ascii_start().is_empty()) {
                text.pass(place.end);
                continue;
            }
            let item = match row.len() == layout.first_row.len() {
                true => decode(row, layout.columns.as_deref())
                    .or_else(|error| retry(&self.options, layout, splitter, text, &place, error)),
                false => Err(wrong_width(text, layout, &place, row.len())),
            };
            return Ok(Some((place.end, item)));
        }
        Ok(None)
    }
}

const OPEN_QUOTE: &str = "a quote opens this field, and is not closed at its end\n\
    help: put the quotes next to the separators, and write any quote inside the field twice";

/// `NULL` is a missing number, but may be a real text. serde does not say what is inside an `Option`,
/// so such a field is emptied only once it has failed.
#[cold]
fn retry<T: DeserializeOwned>(
    options: &TableOptions,
    layout: &TableLayout,
    splitter: &mut RowSplitter,
    text: &FileText,
    place: &RowPlace,
    mut error: RowError,
) -> io::Result<T> {
    while let Some(index) = error.0.field.filter(|it| is_null(splitter.row(text, place).field(*it)))
    {
        splitter.clear_field(index);
        match decode(splitter.row(text, place), layout.columns.as_deref()) {
            Ok(item) => return Ok(item),
            Err(next) if next.0.field.is_some_and(|it| it <= index) => break,
            Err(next) => error = next,
        }
    }
    if error.0.missing.is_some() && error.0.field.is_none() {
        let (line, found) = (layout.line, listed(&layout.first_row));
        let looked_for = options.looked_for();
        return Err(invalid(format!("line {line}: {error} in the header {found}{looked_for}")));
    }
    Err(fault(text, layout, place, error.0.field, &error.0.reason))
}

#[cold]
fn wrong_width(text: &FileText, layout: &TableLayout, place: &RowPlace, found: usize) -> io::Error {
    let (wanted, line) = (layout.first_row.len(), layout.line);
    let (amount, help) = match found < wanted {
        true => ("few", ""),
        false => ("many", "\nhelp: put a field that holds the separator in quotes"),
    };
    let reason = format!("the row has too {amount} fields: {found}, and line {line} has {wanted}");
    fault(text, layout, place, Some(found.min(wanted)), &(reason + help))
}

#[cold]
fn fault(
    text: &FileText,
    layout: &TableLayout,
    place: &RowPlace,
    field: Option<usize>,
    reason: &str,
) -> io::Error {
    let name = |index: usize| layout.columns.as_ref().and(layout.first_row.get(index));
    let column = field.map_or_else(String::new, |index| match name(index) {
        Some(name) => format!(", column {} (`{}`)", index + 1, excerpt(name)),
        None => format!(", column {}", index + 1),
    });
    invalid(format!("line {}{column}: {reason}", text.line_number(place.start)))
}
