package ingest

// A Connection says how to reach a server. It holds no secret, only where to find one.
type Connection struct {
	// URL is the server's http or https address. There is no default.
	URL string `yaml:"url"`
	// User goes with the password, for basic authentication.
	User string `yaml:"user"`
	// PasswordEnv names an environment variable, or PasswordFile a file, that holds the password.
	PasswordEnv  string `yaml:"password_env"`
	PasswordFile string `yaml:"password_file"`
	// TokenEnv names an environment variable, or TokenFile a file, that holds a bearer token.
	TokenEnv  string `yaml:"token_env"`
	TokenFile string `yaml:"token_file"`
	// CAFile holds the PEM certificates to trust in place of the system's.
	CAFile string `yaml:"ca_file"`
	// CertFile and KeyFile hold a client certificate and its key.
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	// Timeout limits each request, as in "90s".
	Timeout string `yaml:"timeout"`
	// Retries is how often a request is repeated after a passing fault. Nil means 3.
	Retries *int `yaml:"retries"`
}

// Prometheus is a source on a server that speaks Prometheus's query API.
type Prometheus struct {
	Connection `yaml:",inline"`
}

// ClickHouse is a table on a ClickHouse server, which does the roll-up itself.
type ClickHouse struct {
	Connection `yaml:",inline"`
}
