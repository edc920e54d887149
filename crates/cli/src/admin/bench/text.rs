//! The report for a terminal.

use indicatif::{DecimalBytes, HumanCount};
use ppknn_bench::report::{Point, Report, Series};

use crate::terminal::text::{grid, row};

pub(super) fn render(report: &Report) -> String {
    let sections = [
        setting(report),
        baselines(report),
        table(report, &TOTALS, totals),
        table(report, &["STAGE", "TIME", "TRAFFIC"], stages),
        table(report, &["CPU: C1", "C2", "BOB", "GAIN ON THE PRINTED PROTOCOL"], work),
        table(report, &["POOL", "FILLED IN", "PIECES BEFORE", "AFTER"], pools),
        table(report, &["SLOW LINK", "SUM OF ITS PARTS", "RATIO", "AT RTT/2 A ROUND"], slow_link),
        "Every answer equals plain k-NN's.\n".into(),
    ];
    sections.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
}

const TOTALS: [&str; 5] = ["FIRST RUN", "MEDIAN", "PER QUERY", "TRAFFIC", "ROUNDS"];

fn setting(report: &Report) -> String {
    let Report { machine, settings, table, sealing, .. } = report;
    let [sent, kept] = [sealing.cloud_bytes, sealing.stored_bytes].map(DecimalBytes);
    let cpu = machine.cpu.as_deref().unwrap_or("unknown");
    let build = if machine.debug_build { ", DEBUG BUILD" } else { "" };
    let threads = settings.threads.map_or(machine.cores, usize::from);
    let rows = HumanCount(table.rows as u64);
    let [c1, c2] =
        [report.c1_peak_bytes, report.c2_peak_bytes].map(|b| or_dash(b.map(DecimalBytes)));
    let weights = format!("{} weights", settings.weights);
    let answers = if settings.neighbours { "neighbours" } else { &weights };
    let index = table.index.as_ref().map(|index| {
        format!("{} of {} clusters, recall {:.3}", index.groups, index.clusters, index.recall)
    });
    let facts = [
        row!["Processor", cpu],
        row!["Cores", format!("{}, kernels {}{build}", machine.cores, machine.kernels)],
        row!["Table", table.file.as_deref().unwrap_or("synthetic")],
        row!["Size", format!("{rows} x {}, {} classes", table.features, table.classes)],
        row!["Distance bits", table.distance_bits],
        row!["Index", or_dash(index)],
        row!["Protocol", format!("{}, {}-bit key", settings.protocol, settings.key_bits)],
        row!["Answers", format!("{}, {}, {answers}", settings.task, settings.metric)],
        row!["Threads", threads],
        row!["Upload", time(report.upload_seconds)],
        row!["Sealing", format!("{}, {sent} sent, {kept} in each store", time(sealing.seconds))],
        row!["Peak memory", format!("C1 {c1}, C2 {c2}")],
    ];
    grid(&facts, &[])
}

fn baselines(Report { baselines, .. }: &Report) -> String {
    let facts = [
        row!["GMP's powm", time(baselines.gmp_powm_seconds)],
        row!["Batched powm", time(baselines.kernel_powm_seconds)],
        row!["Paillier encryption of a value", time(baselines.encrypt_value_seconds)],
        row!["Paillier encryption of a query", time(baselines.encrypt_query_seconds)],
        row!["gRPC round trip", time(baselines.grpc.round_trip_seconds)],
        row!["gRPC traffic in a second", DecimalBytes(baselines.grpc.bytes_per_second as u64)],
    ];
    grid(&facts, &[1])
}

/// The `rows` of every point, each after its k and batch. Empty if there are none.
fn table(report: &Report, headings: &[&str], rows: fn(&Point) -> Vec<Vec<String>>) -> String {
    let mut lines = vec![["K", "BATCH"].iter().chain(headings).map(ToString::to_string).collect()];
    for point in &report.points {
        let start = row![point.direct.k, point.direct.queries];
        lines.extend(rows(point).into_iter().map(|cells| [start.clone(), cells].concat()));
    }
    let columns: Vec<_> = (0..headings.len() + 2).collect();
    if lines.len() > 1 { grid(&lines, &columns) } else { String::new() }
}

fn totals(point: &Point) -> Vec<Vec<String>> {
    let Series { all_seconds, median, .. } = &point.direct;
    let times = [all_seconds[0], median.seconds, point.seconds_per_query].map(time);
    vec![
        [times.into(), row![DecimalBytes(median.traffic.cloud_bytes), median.traffic.rounds]]
            .concat(),
    ]
}

fn stages(point: &Point) -> Vec<Vec<String>> {
    let stages = point.direct.median.traffic.stages.iter();
    stages
        .map(|stage| row![stage.name, time(stage.seconds), DecimalBytes(stage.cloud_bytes)])
        .collect()
}

fn work(point: &Point) -> Vec<Vec<String>> {
    let cpu = &point.direct.median.cpu_seconds;
    let [c1, c2, bob] = [cpu.c1, cpu.c2, cpu.bob].map(|s| or_dash(s.map(|s| format!("{s:.2} s"))));
    let gain = point.printed_seconds_per_query / point.seconds_per_query;
    vec![row![c1, c2, bob, format!("{gain:.1}x")]]
}

fn pools(point: &Point) -> Vec<Vec<String>> {
    let Some(pools) = &point.direct.median.pools else { return Vec::new() };
    let clouds = ["C1", "C2"].into_iter().zip(pools.pieces_before).zip(pools.pieces_after);
    clouds
        .map(|((cloud, before), after)| row![cloud, time(pools.fill_seconds), before, after])
        .collect()
}

fn slow_link(point: &Point) -> Vec<Vec<String>> {
    let Some(shaped) = &point.shaped else { return Vec::new() };
    let [ratio, one_way] = [shaped.ratio, shaped.one_way_ratio].map(|ratio| format!("{ratio:.2}"));
    vec![row![time(shaped.series.median.seconds), time(shaped.sum_seconds), ratio, one_way]]
}

fn time(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{seconds:.2} s"),
        1e-3.. => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{:.1} µs", seconds * 1e6),
    }
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}
