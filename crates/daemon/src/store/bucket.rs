//! A store in a bucket, and whose settings it takes.
//!
//! `object_store` has several settings for one thing, and an order of its own among them. So a
//! variable is left out if it would compete with the configuration under any name.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::prefix::PrefixStore;
use object_store::{ClientOptions, Error, ObjectStore, ObjectStoreScheme, RetryConfig};
use ppknn_wire::config::Storage;
use url::Url;

/// One provider's settings.
struct Dialect<K: 'static> {
    /// What its variables start with, and those that do not.
    prefix: &'static str,
    others: &'static [&'static str],
    /// Ways to find the store. If the configuration takes one, the environment can take no other.
    places: Rivals<K>,
    /// The same for other things, such as signing in.
    rivals: &'static [Rivals<K>],
    /// With the first in the configuration, the second does not come from the environment.
    voids: &'static [(K, K)],
}

/// Each way has one or more settings, which may come from both sources.
type Rivals<K> = &'static [&'static [K]];

const S3: Dialect<AmazonS3ConfigKey> = {
    use AmazonS3ConfigKey::*;
    Dialect {
        prefix: "AWS_",
        others: &[],
        places: &[&[Endpoint], &[S3Endpoint]],
        rivals: &[
            &[&[Region], &[DefaultRegion]],
            &[
                &[AccessKeyId, SecretAccessKey, Token],
                &[WebIdentityTokenFile, RoleArn],
                &[ContainerCredentialsRelativeUri],
                &[ContainerCredentialsFullUri, ContainerAuthorizationTokenFile],
                &[MetadataEndpoint],
                &[SkipSignature],
            ],
        ],
        // A session's token is good only with that session's secret.
        voids: &[(SecretAccessKey, Token)],
    }
};

const GCS: Dialect<GoogleConfigKey> = {
    use GoogleConfigKey::*;
    Dialect {
        prefix: "GOOGLE_",
        others: &["SERVICE_ACCOUNT"],
        places: &[&[BaseUrl]],
        rivals: &[&[
            &[ServiceAccount],
            &[ServiceAccountKey],
            &[ApplicationCredentials],
            &[BearerToken],
            &[SkipSignature],
        ]],
        voids: &[],
    }
};

const AZURE: Dialect<AzureConfigKey> = {
    use AzureConfigKey::*;
    Dialect {
        prefix: "AZURE_",
        others: &["IDENTITY_ENDPOINT"],
        places: &[&[Endpoint], &[UseEmulator], &[UseFabricEndpoint]],
        rivals: &[&[
            &[AccessKey],
            &[Token],
            &[SasKey],
            &[ClientSecret],
            &[FederatedTokenFile],
            &[UseAzureCli],
            &[MsiEndpoint, ObjectId, MsiResourceId],
            &[FabricTokenServiceUrl, FabricWorkloadHost, FabricSessionToken],
            &[SkipSignature],
        ]],
        voids: &[
            (AccessKey, CredentialType),
            (Token, CredentialType),
            (SasKey, CredentialType),
            (ClientSecret, CredentialType),
            (FederatedTokenFile, CredentialType),
            (UseAzureCli, CredentialType),
        ],
    }
};

pub(super) fn open(storage: &Storage) -> Result<Arc<dyn ObjectStore>, super::Failure> {
    // The HTTP client looks for a provider of the whole process.
    let _ = ppknn_wire::tls_provider().install_default();
    let (scheme, prefix) = ObjectStoreScheme::parse(&Url::parse(&storage.location)?)?;
    let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        Some((name.into_string().ok()?, value.into_string().ok()?))
    };
    let environment = std::env::vars_os().filter_map(text).collect();
    // The store retries by itself, and a register must never send the same bytes twice.
    let retry = RetryConfig { max_retries: 0, ..RetryConfig::default() };
    // It has its own deadlines too, which grow with an object.
    let client = ClientOptions::new().with_timeout_disabled();
    // The three builders have the same methods, but no trait in common.
    macro_rules! build {
        ($builder:ty, $dialect:expr) => {{
            let mut builder = <$builder>::new()
                .with_url(&storage.location)
                .with_retry(retry)
                .with_client_options(client);
            for (key, value) in $dialect.settings(storage, &environment)? {
                builder = builder.with_config(key, value);
            }
            Arc::new(PrefixStore::new(builder.build()?, prefix))
        }};
    }
    Ok(match scheme {
        ObjectStoreScheme::AmazonS3 => build!(AmazonS3Builder, S3),
        ObjectStoreScheme::GoogleCloudStorage => build!(GoogleCloudStorageBuilder, GCS),
        ObjectStoreScheme::MicrosoftAzure => build!(MicrosoftAzureBuilder, AZURE),
        _ => return Err("it must be a folder, or start with s3://, gs:// or az://".into()),
    })
}

impl<K: FromStr<Err = Error> + PartialEq> Dialect<K> {
    /// The environment's settings that may count, and then the configuration's.
    fn settings<'a>(
        &self,
        storage: &'a Storage,
        environment: &'a BTreeMap<String, String>,
    ) -> Result<Vec<(K, &'a str)>, Error> {
        let options = storage.options.iter().map(|(name, value)| Ok((name.parse()?, &value[..])));
        let configured: Vec<(K, &str)> = options.collect::<Result<_, Error>>()?;
        let is_off = |value: &str| {
            ["0", "false", "off", "no", "n"].iter().any(|off| value.eq_ignore_ascii_case(off))
        };
        let is_taken = |key: &K| configured.iter().any(|(set, value)| set == key && !is_off(value));
        let loses = |key: &K, ways: Rivals<K>| {
            ways.iter().any(|way| way.contains(key) && !way.iter().any(is_taken))
                && ways.iter().copied().flatten().any(is_taken)
        };
        let names_host = storage.location.starts_with("https://");
        let is_overruled = |key: &K| {
            configured.iter().any(|(set, _)| set == key)
                || self.rivals.iter().chain([&self.places]).any(|ways| loses(key, ways))
                || self.voids.iter().any(|(set, void)| void == key && is_taken(set))
                || names_host && self.places.iter().any(|way| way.contains(key))
        };

        let others = self.others.iter().filter_map(|&name| environment.get_key_value(name));
        let variables = environment.iter().filter(|(name, _)| name.starts_with(self.prefix));
        let mut settings: Vec<_> = others
            .chain(variables)
            .filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, &value[..])))
            .filter(|(key, _)| !is_overruled(key))
            .collect();
        settings.extend(configured);
        Ok(settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variables that count. Each has its name for a value.
    fn heeded<K: FromStr<Err = Error> + PartialEq>(
        dialect: &Dialect<K>,
        location: &str,
        options: &str,
        variables: &str,
    ) -> String {
        let mut storage = Storage::default();
        storage.location = location.into();
        for option in options.split_whitespace() {
            let (name, value) = option.split_once('=').unwrap_or((option, "set"));
            storage.options.insert(name.into(), value.into());
        }
        let environment = variables.split(' ').map(|name| (name.into(), name.into())).collect();
        let settings = dialect.settings(&storage, &environment).unwrap();
        let values: Vec<_> = settings.iter().map(|setting| setting.1).collect();
        values[..values.len() - storage.options.len()].join(" ")
    }

    #[test]
    fn the_configuration_wins_under_every_spelling_and_the_environment_fills_its_gaps() {
        let keys = "AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN";
        let endpoints = "AWS_ENDPOINT AWS_ENDPOINT_URL AWS_ENDPOINT_URL_S3";
        for (options, variables, left) in [
            ("", endpoints, endpoints),
            ("region", keys, keys),
            ("endpoint", endpoints, ""),
            ("aws_endpoint_url", endpoints, ""),
            ("aws_endpoint_url_s3", endpoints, ""),
            ("default_region", "AWS_DEFAULT_REGION AWS_REGION", ""),
            ("access_key_id aws_secret_access_key", keys, ""),
            ("access_key_id secret_access_key", "AWS_SKIP_SIGNATURE AWS_TOKEN", ""),
            ("access_key_id", keys, "AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN"),
            ("role_arn", keys, ""),
            ("role_arn", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_WEB_IDENTITY_TOKEN_FILE"),
            ("skip_signature=false", keys, keys),
        ] {
            assert_eq!(heeded(&S3, "s3://b", options, variables), left, "{options}");
        }
        assert_eq!(heeded(&S3, "https://s3.eu-west-1.amazonaws.com/b", "", endpoints), "");

        let accounts = "SERVICE_ACCOUNT GOOGLE_BEARER_TOKEN";
        assert_eq!(heeded(&GCS, "gs://b", "", accounts), accounts);
        assert_eq!(heeded(&GCS, "gs://b", "service_account_key", accounts), "");
        let variables = "AZURE_CLIENT_ID AZURE_CREDENTIAL_TYPE AZURE_STORAGE_ACCESS_KEY \
                         AZURE_STORAGE_USE_EMULATOR IDENTITY_ENDPOINT";
        assert_eq!(
            heeded(&AZURE, "az://b", "endpoint client_secret", variables),
            "AZURE_CLIENT_ID"
        );
    }
}
