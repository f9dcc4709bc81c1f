//! Where a Kafka cluster is, and how its clients are set up.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::Path;
use std::time::Duration;

use rdkafka::ClientConfig;

use crate::error::{Error, Fallible, Result};

/// The longest wait for a broker that has never answered.
const FIRST_CONTACT: Duration = Duration::from_secs(10);
/// A property whose name has one of these holds a secret.
const SECRET_WORDS: [&str; 6] =
    ["password", "passphrase", "secret", "key.pem", "oauthbearer.config", "assertion"];

/// Other names of the properties that this crate sets.
const ALIASES: [(&str, &str); 3] = [
    ("metadata.broker.list", "bootstrap.servers"),
    ("delivery.timeout.ms", "message.timeout.ms"),
    ("fetch.message.max.bytes", "max.partition.fetch.bytes"),
];

/// A Kafka cluster, and the properties of this crate's clients for it. Nothing connects until a job runs.
///
/// No property is put in a snapshot or sent to a peer, and no password is shown in a message or by `Debug`.
#[derive(Clone)]
pub struct Brokers {
    addresses: String,
    properties: BTreeMap<String, String>,
    pub(super) timeout: Duration,
}

impl Brokers {
    /// The cluster that has a broker at one of `addresses`, such as `a:9092,b:9092`.
    pub fn new(addresses: impl Into<String>) -> Self {
        Self { addresses: addresses.into(), properties: BTreeMap::new(), timeout: Duration::from_secs(600) }
    }

    /// Sets a property of librdkafka, such as `security.protocol`. It fails if the name or the value is unknown.
    ///
    /// Those that the guarantees rest on keep their values. `docs/kafka.md` lists them.
    pub fn set(mut self, name: &str, value: &str) -> Result<Self> {
        // The client's own complaint would show the value, and so might a name that is the rest of a password.
        let is_taken = |name: &str| ClientConfig::new().set(name, value).create_native_config().is_ok();
        if !is_taken(name) {
            let is_name =
                name.contains('.') && name.chars().all(|c| c.is_ascii_lowercase() || "._".contains(c));
            let found = if is_name { format!("`{name}`") } else { "unknown".into() };
            return Err(Error::setting(
                "a Kafka property",
                found,
                "one of librdkafka's, with a value that it takes",
            ));
        }
        // Of two names for one property, the client would take either.
        let name = name.strip_prefix("topic.").filter(|short| is_taken(short)).unwrap_or(name);
        let name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, usual)| usual);
        self.properties.insert(name.into(), value.into());
        Ok(self)
    }

    /// Sets the property of each line `NAME=VALUE` of a file. A line that starts with `#` is a comment.
    pub fn set_from_file(self, path: impl AsRef<Path>) -> Fallible<Self> {
        let name = path.as_ref().display();
        let text = std::fs::read_to_string(&path).map_err(|cause| format!("cannot read {name}: {cause}"))?;
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).try_fold(
            self,
            |brokers, (number, line)| {
                let (property, value) = line
                    .split_once('=')
                    .ok_or_else(|| format!("{name}, line {number}: expected NAME=VALUE"))?;
                Ok(brokers
                    .set(property.trim(), value.trim())
                    .map_err(|cause| format!("{name}, line {number}: {cause}"))?)
            },
        )
    }

    /// Sets how long a broker may be away before the job stops. The default is ten minutes. One that has
    /// never answered gets ten seconds at most.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.max(Duration::from_secs(1)), ..self }
    }

    pub(super) fn first_timeout(&self) -> Duration {
        self.timeout.min(FIRST_CONTACT)
    }

    pub(super) fn property(&self, name: &str) -> Option<&str> {
        self.properties.get(name).map(String::as_str)
    }

    pub(super) fn without(&self, name: &str) -> Self {
        let mut brokers = self.clone();
        brokers.properties.remove(name);
        brokers
    }

    /// The user's properties go over the `defaults`, and the `fixed` ones over those.
    pub(super) fn config(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> Fallible<ClientConfig> {
        if self.addresses.contains('@') {
            return Err(
                "a broker's address cannot hold a login; that is given by the properties sasl.*".into()
            );
        }
        let common = [
            ("client.id", "timely-windows"),
            ("enable.metrics.push", "false"),
            ("reconnect.backoff.max.ms", "1000"),
        ];
        let own = self.properties.iter().map(|(name, value)| (&name[..], &value[..]));
        let own = own.filter(|(name, _)| *name != "transactional.id");
        let always = [("bootstrap.servers", &self.addresses[..]), ("allow.auto.create.topics", "false")];
        let all = common
            .into_iter()
            .chain(defaults.iter().copied())
            .chain(own)
            .chain(always)
            .chain(fixed.iter().copied());
        Ok(all.map(|(name, value)| (name.into(), value.into())).collect())
    }

    /// A text of the client's or of a broker's, without any word of a secret that it may quote.
    pub(super) fn redacted(&self, text: impl Display) -> String {
        let secrets = self.properties.iter().filter(|(name, _)| is_secret(name));
        let words = secrets.flat_map(|(_, secret)| secret.split_whitespace());
        words.fold(text.to_string(), |text, word| text.replace(word, "***"))
    }
}

fn is_secret(property: &str) -> bool {
    SECRET_WORDS.iter().any(|word| property.contains(word))
}

/// The addresses.
impl Display for Brokers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.addresses.rsplit('@').next().unwrap_or_default())
    }
}

impl fmt::Debug for Brokers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Brokers({self}, with {:?})", self.properties.keys())
    }
}
