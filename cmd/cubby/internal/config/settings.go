package config

import "github.com/cubby/cubby/internal/web/weburl"

// settings is the one list of keys. A variable's name follows from its key.
func (c *Config) settings() []setting {
	limits, tenants := &c.Store.Limits, &c.Store.Defaults
	return []setting{
		one("data", &c.Store.Dir, Path),
		one("catalog", &c.Store.Catalog, address("postgres", "postgresql")),
		one("storage", &c.Store.Storage, address("s3")),
		one("read_only", &c.Store.ReadOnly, boolean),
		one("reserve", &c.Store.Reserve, sizeOrOff),
		one("scrub_rate", &c.Store.ScrubRate, sizeOrOff),

		one("listen", &c.Listen, hostPort),
		one("public_url", &c.API.PublicURL, weburl.Base),
		list("cors_origins", &c.API.CORSOrigins, weburl.Origin),
		one("tls.cert", &c.TLSCert, Path),
		one("tls.key", &c.TLSKey, Path),

		one("s3.listen", &c.S3Listen, hostPort),
		one("s3.domain", &c.S3.Domain, weburl.Domain),

		one("api_key", &c.apiKey, secret),
		list("api_keys", &c.API.Keys, secret),
		one("insecure_no_auth", &c.API.InsecureNoAuth, boolean),
		one("default_identity", &c.API.DefaultIdentity, identity),

		one("limits.file_size", &limits.FileSize, positive(size)),
		one("limits.name_size", &limits.NameSize, labelSize),
		one("limits.metadata_size", &limits.MetadataSize, labelSize),
		one("limits.append_size", &limits.AppendSize, positive(size)),
		one("limits.line_size", &limits.LineSize, positive(size)),
		one("limits.open_uploads", &limits.OpenUploads, positive(narrow(count))),
		one("limits.upload_lifetime", &limits.UploadLifetime, duration),
		one("limits.link_lifetime", &c.API.MaxLinkLifetime, linkLifetime),
		one("limits.lock_wait", &limits.LockWait, duration),

		one("tenant_defaults.max_bytes", &tenants.MaxBytes, size),
		one("tenant_defaults.max_files", &tenants.MaxFiles, count),
		one("tenant_defaults.max_user_bytes", &tenants.MaxUserBytes, size),
		one("tenant_defaults.max_user_files", &tenants.MaxUserFiles, count),
		one("tenant_defaults.max_file_size", &tenants.MaxFileSize, size),
		list("tenant_defaults.allowed_types", &tenants.AllowedTypes, mediaType),
		one("tenant_defaults.requests_per_second", &tenants.RequestsPerSecond, rate),
		one("tenant_defaults.max_in_flight", &tenants.MaxInFlight, narrow(count)),
		one("tenant_defaults.public_links", &tenants.PublicLinks, boolean),
		one("tenant_defaults.keep_deleted", &tenants.KeepDeletedSeconds, periodSeconds),
		one("tenant_defaults.keep_events", &tenants.KeepEventsSeconds, periodSeconds),

		one("webhooks.allow_private", &c.Webhooks.AllowPrivate, boolean),
		one("webhooks.timeout", &c.Webhooks.Timeout, duration),

		one("images.max_pixels", &c.Store.Images.Pixels, positive(count)),
		one("images.memory", &c.Store.Images.Memory, positive(size)),
		one("images.cache_size", &c.Store.Images.CacheSize, positive(size)),
		list("images.public_sizes", &c.API.PublicSizes, thumbnailSide),
		one("images.public_max_age", &c.API.PublicMaxAge, duration),

		one("files_v1.max_size", &c.API.SimpleMaxSize, positive(size)),
		list("files_v1.allowed_types", &c.API.SimpleTypes, mediaType),
		list("documents.allowed_types", &c.Store.DocumentTypes, mediaType),

		one("http.header_size", &c.Server.HeaderSize, positive(narrow(size))),
		one("http.header_timeout", &c.Server.HeaderTimeout, duration),
		one("http.idle_timeout", &c.Server.IdleTimeout, duration),
		one("http.silence_timeout", &c.Server.SilenceTimeout, duration),
		one("http.stop_timeout", &c.Server.StopTimeout, duration),

		one("log.level", &c.LogLevel, logLevel),
		one("log.format", &c.LogFormat, oneOf("auto", "console", "json")),
	}
}

func one[T any](key string, into *T, parse func(string) (T, error)) setting {
	return setting{key: key, set: func(s string) (err error) {
		*into, err = parse(s)
		return err
	}}
}

func list[T any](key string, into *[]T, parse func(string) (T, error)) setting {
	return setting{key: key, setList: func(items []string) error {
		*into = nil
		for _, item := range items {
			value, err := parse(item)
			if err != nil {
				return err
			}
			*into = append(*into, value)
		}
		return nil
	}}
}
