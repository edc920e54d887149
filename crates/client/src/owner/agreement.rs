//! What an upload makes of a cloud that runs an earlier release, or says so.

use ppknn_message::{Setting, message};
use ppknn_protocol::Format;
use ppknn_wire::{Fault, pb};

use super::UploadPlan;
use crate::cloud::Cloud;
use crate::deployment::{Deployment, later_rules, weights_rule};
use crate::event::Events;

pub(super) struct Agreement<'a> {
    pub(super) plan: &'a UploadPlan<'a>,
    pub(super) deployment: &'a Deployment,
    pub(super) events: &'a Events,
}

impl Agreement<'_> {
    /// The format that a cloud's echo of the `offered` one allows.
    pub(super) fn with(&self, cloud: &Cloud, offered: Format, echo: u32) -> Result<Format, Fault> {
        let (format, remote) = (pb::common_format(echo).min(offered), &cloud.remote);
        if format == offered {
            return Ok(format);
        }
        if let Some(flag) = self.plan.need_of_format_3() {
            return Err(cloud.outdated(flag));
        }
        if let Some(least) =
            self.deployment.config.least_format.filter(|&least| least > format as u32)
        {
            return Err(Fault::invalid(format!(
                "{remote} says that it runs an earlier release, which lacks format {least}; ask its \
                 operator to upgrade it. Lowering least_format in your configuration allows the \
                 upload, but lets a cloud that cheats read the table"
            )));
        }
        let flaw = match (format.has_lists(), self.plan.need_of_format_2()) {
            (true, _) => "a cloud that cheats can read",
            (false, Some(flag)) => return Err(cloud.outdated(flag)),
            (false, None) => {
                "costs more, trusts each analyst's client, and a cloud that cheats can read"
            }
        };
        let cause = format!(
            "{remote} runs an earlier release, so the table is stored in format {}, which {flaw}",
            format as u8
        );
        self.events.warn(
            message![cause]
                .mend(message!["after the upgrade, upload it again with ", Setting::Replace]),
        );
        Ok(format)
    }

    /// Refuses if C2 has dropped a rule without a word.
    pub(super) fn check_rules(&self, stored: &pb::KeyStored) -> Result<(), Fault> {
        let (policy, c2) = (&self.plan.options.policy, &self.deployment.c2);
        if stored.format == 0 && policy.has_later_rule() {
            Err(c2.outdated(later_rules()))
        } else if !stored.knows_weights && policy.weights == Some(false) {
            Err(c2.outdated(weights_rule()))
        } else {
            Ok(())
        }
    }
}
