//! What Linux tells of the machine and its processes. Elsewhere these figures are absent.

use std::fs;

use crate::report::Machine;

/// The unit of the times in `/proc`, whatever the kernel's own tick.
const TICKS_PER_SECOND: f64 = 100.0;
/// Where the user time stands in `/proc/PID/stat`, counted from after the program's name. The
/// system time follows it.
const OWN_TIME: usize = 11;
const CHILDREN_TIME: usize = 13;

pub(crate) fn machine(kernels: String) -> Machine {
    Machine {
        cpu: field("/proc/cpuinfo", "model name"),
        cores: std::thread::available_parallelism().map_or(1, usize::from),
        kernels,
        debug_build: cfg!(debug_assertions),
    }
}

/// The most resident memory that a process has had.
pub(crate) fn peak_bytes(process: u32) -> Option<u64> {
    let peak = field(&format!("/proc/{process}/status"), "VmHWM")?;
    Some(peak.strip_suffix(" kB")?.parse::<u64>().ok()? << 10)
}

pub(crate) fn cpu_seconds(process: u32) -> Option<f64> {
    seconds_at(process, OWN_TIME)
}

/// Of the children that have ended.
pub(crate) fn children_cpu_seconds() -> Option<f64> {
    seconds_at(std::process::id(), CHILDREN_TIME)
}

fn seconds_at(process: u32, place: usize) -> Option<f64> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let times = stat.rsplit_once(')')?.1.split_whitespace().skip(place).take(2);
    times.map(|ticks| Some(ticks.parse::<f64>().ok()? / TICKS_PER_SECOND)).sum()
}

fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim().to_owned())
}
