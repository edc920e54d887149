//! Rows to read under a dataset's codebook: once for each deployment, and again after a replace.

use std::sync::Arc;

use ppknn_message::{Message, Setting, message};
use ppknn_table::{Codebook, Encoded, Queries, ReadOptions, Source};
use ppknn_wire::Fault;

use crate::deployment::Version;
use crate::error::{invalid, off_runtime};
use crate::event::Events;

#[derive(Clone)]
pub(crate) struct Input {
    source: Source,
    options: ReadOptions,
}

impl Input {
    pub(crate) async fn new(source: Source, options: &ReadOptions) -> Result<Self, Fault> {
        let source = off_runtime(|| source.replayable().map_err(invalid)).await?;
        Ok(Self { source, options: options.clone() })
    }

    /// The queries for each version; all have the same number.
    pub(crate) async fn encode_queries(
        &self,
        versions: &[Version],
        events: &Events,
    ) -> Result<Vec<Arc<Queries>>, Fault> {
        let Self { source, options } = self.clone();
        let encode = move |codebook: &Codebook| codebook.encode_queries(&source, &options);
        let queries = encode_each(versions, events, encode).await?;
        queries[0].notices.iter().for_each(|notice| events.tell(notice));
        if queries.iter().any(|each| each.labels.len() != queries[0].labels.len()) {
            return Err(Fault::invalid(
                message![
                    "the mirror's table has other columns, so it reads the queries differently"
                ]
                .mend(message!["the owner must ", upload_to_both()]),
            ));
        }
        Ok(queries)
    }

    /// The rows to append to each version.
    pub(crate) async fn encode_more(
        self,
        versions: &[Version],
        keep_order: bool,
        events: &Events,
    ) -> Result<Vec<Arc<Encoded>>, Fault> {
        let Self { source, options } = self;
        let encode = move |codebook: &Codebook| codebook.encode_more(&source, &options, keep_order);
        let rows = encode_each(versions, events, encode).await?;
        rows[0].notices.iter().for_each(|notice| events.tell(notice));
        Ok(rows)
    }
}

/// The mend for a mirror that holds another table.
pub(crate) fn upload_to_both() -> Message {
    message!["upload it again with ", Setting::Replace, " and ", Setting::Mirror]
}

/// A mirror nearly always has the same codebook, and then shares the result.
async fn encode_each<T: Send + Sync + 'static>(
    versions: &[Version],
    events: &Events,
    encode: impl Fn(&Codebook) -> ppknn_table::Result<T> + Send + 'static,
) -> Result<Vec<Arc<T>>, Fault> {
    let main = versions[0].layout.codebook.clone();
    let mirror = versions.get(1).map(|version| version.layout.codebook.clone());
    let differs = mirror.as_ref().is_some_and(|mirror| mirror.to_bytes() != main.to_bytes());
    if differs
        || versions
            .iter()
            .any(|each| (each.rows, each.index()) != (versions[0].rows, versions[0].index()))
    {
        let cause = message!["the mirror does not hold the same table, so answers may disagree"];
        events.warn(cause.mend(message!["the owner can ", upload_to_both()]));
    }
    off_runtime(move || {
        let mut encoded = vec![Arc::new(encode(&main).map_err(invalid)?)];
        if let Some(mirror) = mirror {
            let own = || encode(&mirror).map_err(|why| invalid(message!["in the mirror: ", why]));
            encoded.push(if differs { Arc::new(own()?) } else { encoded[0].clone() });
        }
        Ok(encoded)
    })
    .await
}
