//! A page being written, which escapes each value for the place that the markup so far has reached.

mod escape;
mod place;

use gebc_runtime::{Error, Handle, Result, Str, lock, natives};
use place::Place;
use std::sync::Mutex;

#[derive(Default)]
struct Page {
    text: String,
    place: Place,
    /// How much of the text `place` has taken in. Markup is read late, so that a tag may span template actions.
    scanned: usize,
}

natives! { "template";
    fn new_page() -> Handle<Mutex<Page>> { Handle::new(Mutex::default()) }
    fn add_markup(page: Handle<Mutex<Page>>, markup: Str) { lock(&page).text.push_str(&markup) }

    fn add_value(page: Handle<Mutex<Page>>, text: Str, as_json: Str) -> Result<()> {
        let page = &mut *lock(&page);
        page.place.advance(&page.text, page.scanned);
        page.scanned = page.text.len();
        page.text.push_str(&escape::for_place(&page.place, &text, &as_json).map_err(Error::runtime)?);
        Ok(())
    }

    fn page_text(page: Handle<Mutex<Page>>) -> Result<Str> {
        let text = std::mem::take(&mut lock(&page).text);
        Str::try_new(&text)
    }
}
