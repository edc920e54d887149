//! A program written against the first release of `ppknn-client`. It must compile for ever, so
//! never adapt it to the library. `scripts/test-upgrade.sh` also builds it on that release.
//!
//! Usage: released_client DIR DATASET FILE (upload | append | shares | paillier)

use std::path::Path;

use ppknn_client::{
    Analyst, Answer, Budget, ClassifyOptions, EncodeOptions, ErrorKind, Evaluation, Event, Listing,
    Owner, PolicyChange, Protocol, ReadOptions, Result, Scale, Source, Table, UploadOptions,
    UploadPlan,
};

#[tokio::main]
async fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, dataset, file, action] = &arguments[..] else { panic!("see the usage") };
    let (folder, source) = (Path::new(folder), Source::Path(file.into()));
    let outcome = match action.as_str() {
        "upload" => upload(folder, dataset, source).await,
        "append" => append(folder, dataset, source).await,
        protocol => classify(folder, dataset, source, protocol).await,
    };
    if let Err(error) = outcome {
        eprintln!("{error}");
        std::process::exit(if error.kind() == ErrorKind::Denied { 3 } else { 2 });
    }
}

async fn upload(folder: &Path, dataset: &str, source: Source) -> Result<()> {
    let mut encode = EncodeOptions::default();
    (encode.scale, encode.keep_order) = (Scale::None, true);
    let table = Table::read(&source, &ReadOptions::default(), &encode)?;
    let Evaluation { best_k, accuracy, confusion, .. } = table.evaluate(&[1, 3])?;
    assert!(accuracy.iter().any(|&(k, _)| k == best_k));
    assert_eq!(confusion.len(), table.classes().len());

    let mut options = UploadOptions::default();
    (options.key_bits, options.insecure_key) = (512, true);
    let plan = UploadPlan::new(dataset, &table, &options)?;
    assert_eq!(plan.protocols(), [Protocol::Shares, Protocol::Paillier]);
    let owner = Owner::new(folder.join("alice/config.toml"))?;
    assert_eq!(owner.upload(&plan).await?.rows, table.rows() as u64);

    let mut change = PolicyChange::default();
    (change.min_k, change.default_budget) = (Some(2), Some(Budget::Queries(100)));
    assert_eq!(owner.change_policy(dataset, &change).await?.min_k, 2);
    assert!(owner.list().await?.iter().any(|Listing { name, .. }| name == dataset));
    Ok(())
}

async fn append(folder: &Path, dataset: &str, source: Source) -> Result<()> {
    let owner = Owner::new(folder.join("alice/config.toml"))?;
    owner.append(dataset, source, &ReadOptions::default(), true).await.map(drop)
}

async fn classify(folder: &Path, dataset: &str, source: Source, protocol: &str) -> Result<()> {
    let analyst = Analyst::new(folder.join("bob/config.toml"))?.on_event(|event| {
        if let Event::Warning(text) = event {
            eprintln!("{text}");
        }
    });
    let mut options = ClassifyOptions::default();
    options.protocol = Some(protocol.parse()?);
    let mut answers = analyst.open(Some(dataset)).await?.classify(source, &options).await?;
    while let Some(batch) = answers.next().await? {
        batch.answers.iter().for_each(|answer: &Answer| println!("{}", label_of(answer)));
    }
    Ok(())
}

fn label_of(answer: &Answer) -> &str
where
    Answer: Clone + Eq + Send + Sync,
{
    &answer.label
}
