package load

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An endpoint is where one server listens. Its address is never empty, for which
// the client library would put localhost.
type endpoint struct{ network, address string }

func (e endpoint) String() string { return e.address }

// host returns the host of a TCP endpoint, else "".
func (e endpoint) host() string {
	if e.network != "tcp" {
		return ""
	}
	host, _, _ := net.SplitHostPort(e.address) // it was joined from a host and a port
	return host
}

// A location is what a URL says.
type location struct {
	endpoint
	secure         bool
	user, password string
}

func badURL(problem string) error {
	return rdberr.BadOptions("the option To %s; write it as redis://HOST:PORT, rediss://USER:PASSWORD@HOST:PORT or unix:///PATH", problem)
}

// parseURL does not use package url, whose errors quote the password and which
// ends it at a slash. No error repeats any part of the URL, since a mistyped one
// may have the password anywhere.
func parseURL(text, defaultPassword string) (l location, err error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), "://")
	switch strings.ToLower(scheme) {
	case "redis", "valkey":
		l.network = "tcp"
	case "rediss", "valkeys":
		l.network, l.secure = "tcp", true
	case "unix":
		l.network = "unix"
	default:
		return l, badURL("is no URL of a server")
	}
	if strings.Contains(rest, "?") {
		return l, badURL("takes no parameters (a question mark in a password is %3F)")
	}
	l.password = defaultPassword
	at := strings.LastIndex(rest, "@")
	if l.network == "unix" { // whose path may have one too
		at = strings.Index(rest, "@/")
	}
	if at >= 0 && (l.network == "tcp" || rest[0] != '/') {
		l.setCredentials(rest[:at])
		rest = rest[at+1:]
	}
	if l.network == "tcp" {
		l.address, err = parseHost(rest)
		return l, err
	}
	if rest == "" || strings.Contains(rest, ":") && rest[0] != '/' {
		return l, badURL("has no path")
	}
	l.address = unescape(rest)
	return l, nil
}

// setCredentials takes a single word for the password, as redis-cli does, unless
// the password comes from elsewhere.
func (l *location) setCredentials(text string) {
	user, password, hasBoth := strings.Cut(text, ":")
	if !hasBoth && l.password == "" {
		user, password = "", user
	}
	l.user, l.password = unescape(user), cmp.Or(unescape(password), l.password)
}

// unescape leaves text as it is if a percent sign in it starts no escape.
func unescape(text string) string {
	plain, err := url.PathUnescape(text)
	if err != nil {
		return text
	}
	return plain
}

var hostAndPort = regexp.MustCompile(`^(?:\[([\w:.%]+)\]|([\w.-]+))(?::(\d+))?(?:/(\d*))?$`)

func parseHost(text string) (string, error) {
	const defaultPort = "6379"
	match := hostAndPort.FindStringSubmatch(text)
	if match == nil {
		return "", badURL("has no host, or a malformed one")
	}
	port := cmp.Or(match[3], defaultPort)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", badURL("has a port that is not from 1 to 65535")
	}
	if db := strings.TrimLeft(match[4], "0"); db != "" {
		return "", rdberr.BadOptions("the option To names a database, but each key goes to its own; leave the number out, and give the option Transform.MoveDB 0=%s to move the keys of database 0 there", db)
	}
	return net.JoinHostPort(unescape(match[1])+match[2], port), nil
}

// TLSOptions adjust a connection to a rediss:// URL.
type TLSOptions struct {
	// Cacert is a PEM file of the authorities to trust, in place of the system's.
	Cacert string
	// Cert and CertKey are PEM files with the client's certificate and its key,
	// which may also be in Cert.
	Cert, CertKey string
	// SNI is the name that the servers' certificates must have.
	SNI string
}

// config returns nil for a location without TLS.
func (o TLSOptions) config(l location) (*tls.Config, error) {
	switch {
	case !l.secure && o != TLSOptions{}:
		return nil, rdberr.BadOptions("certificates are for TLS, so the option To must start with rediss://")
	case !l.secure:
		return nil, nil
	case o.Cert == "" && o.CertKey != "":
		return nil, rdberr.BadOptions("the option CertKey needs the option Cert")
	}
	config := &tls.Config{ServerName: o.SNI, MinVersion: tls.VersionTLS12}
	if o.Cacert != "" {
		authorities, err := os.ReadFile(o.Cacert)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, rdberr.BadOptions("the option Cacert names a file without a certificate in PEM form")
		}
	}
	if o.Cert != "" {
		pair, err := tls.LoadX509KeyPair(o.Cert, cmp.Or(o.CertKey, o.Cert))
		if err != nil {
			return nil, rdberr.BadOptions("the option Cert and the option CertKey must name a certificate and its key: %v", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
