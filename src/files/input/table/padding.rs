//! fastparquet ends each page with eight zeros. INT96 is read as bytes, of which the crate wants none to spare.

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::Result;

const PADDING: [u8; 8] = [0; 8];
const VALUE_BYTES: usize = 12;

/// The pages of an INT96 column.
pub struct Unpadded<P> {
    pub pages: P,
    /// Whether levels, after their length, stand before the values.
    pub has_levels: bool,
}

impl<P> Unpadded<P> {
    fn is_padded(&self, page: &[u8]) -> bool {
        let levels = page
            .first_chunk()
            .filter(|_| self.has_levels)
            .map_or(0, |length| 4 + u64::from(u32::from_le_bytes(*length)));
        let values = usize::try_from(levels).ok().and_then(|levels| page.get(levels..));
        values.is_some_and(|values| values.len() % VALUE_BYTES == PADDING.len() && values.ends_with(&PADDING))
    }
}

impl<P: PageReader> PageReader for Unpadded<P> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.pages.get_next_page()?;
        if let Some(Page::DataPage { buf, encoding: Encoding::PLAIN, .. }) = &mut page
            && self.is_padded(buf)
        {
            buf.truncate(buf.len() - PADDING.len());
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl<P: PageReader> Iterator for Unpadded<P> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
