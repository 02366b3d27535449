package load_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestPasswordsWorkAndAreNeverShown(t *testing.T) {
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		server.Must("CONFIG", "SET", "requirepass", "s3cret/@")
		server.Must("AUTH", "s3cret/@")
		for i, c := range []struct{ credentials, fromEnvironment, failure string }{
			{"", "", "NOAUTH.*REDISCLI_AUTH"},
			{":s3cret-not@", "", "check the user and the password"},
			{"", "s3cret-not", "check the user and the password"},
			{"nobody:s3cret%2F%40@", "", "answered"},
			{":s3cret%2F%40@", "s3cret-not", ""},
			{"", "s3cret/@", ""},
		} {
			name := fmt.Sprint("key", i)
			a := &attempt{Options: load.Options{To: "unix://" + c.credentials + server.Socket, Password: c.fromEnvironment}}
			a.load(t, file(text(name, "v")))
			if c.failure != "" {
				a.fails(t, c.failure)
			}
			if arrived := server.Must("EXISTS", name).Text == "1"; arrived != (c.failure == "") || strings.Contains(fmt.Sprint(a.err, a.notes, a.result), "s3cret") {
				t.Errorf("%+v gives %v", c, a.err)
			}
		}
	})
}

func TestAServerThatQuotesThePasswordIsNotRepeated(t *testing.T) {
	server := testenv.Redis(t, "", "--rename-command", "AUTH", "", "--rename-command", "HELLO", "")
	a := to(server)
	a.Password = strings.Repeat("s3cret", 40) // which the server cuts short
	a.load(t, file()).fails(t, "unknown command")
	if strings.Contains(a.err.Error(), "s3cret") {
		t.Error(a.err)
	}
}

func TestAUserWithoutDangerousCommandsCanLoad(t *testing.T) {
	input := file(text("app:text", "v"), expiring(year2100, list("app:small", 3)), list("app:big", 6000))
	server := testenv.Redis(t, "")
	server.Must("ACL", "SETUSER", "app", "on", ">pw", "~app:*", "+@all", "-@dangerous")
	a := &attempt{Options: load.Options{To: "unix://app:pw@" + server.Socket}}
	a.load(t, input).succeeds(t)
	requireSameKeys(t, loadedBy(t, input), server)
	if !strings.Contains(a.notes, "does not allow RESTORE") {
		t.Errorf("the notes are %q", a.notes)
	}
	a.load(t, file(text("app:more", "v"), text("foreign", "v"))).fails(t, `at the key "foreign".*NOPERM.*1 of 2 keys arrived`)
}

// certificate returns the files of a new one for 127.0.0.1 that is its own authority.
func certificate(t *testing.T) (certFile, keyFile string) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testenv.Check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, DNSNames: []string{"cache.test"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	testenv.Check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	testenv.Check(t, err)
	return testenv.Write(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})),
		testenv.Write(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
}

func TestTLS(t *testing.T) {
	cert, key := certificate(t)
	other, _ := certificate(t)
	port := testenv.FreePort(t)
	server := testenv.Redis(t, "", "--bind", "127.0.0.1", "--tls-port", port, "--tls-cert-file", cert, "--tls-key-file", key, "--tls-ca-cert-file", cert)
	for i, c := range []struct {
		scheme string
		load.TLSOptions
		failure string
	}{
		{"rediss", load.TLSOptions{Cacert: cert, Cert: cert, CertKey: key}, ""},
		{"rediss", load.TLSOptions{Cacert: cert, Cert: cert, CertKey: key, SNI: "cache.test"}, ""},
		{"rediss", load.TLSOptions{Cacert: cert, Cert: cert, CertKey: key, SNI: "other.test"}, "not other.test"},
		{"rediss", load.TLSOptions{Cacert: other, Cert: cert, CertKey: key}, "unknown authority.*Cacert"},
		{"rediss", load.TLSOptions{Cert: cert, CertKey: key}, "failed to verify"},
		{"rediss", load.TLSOptions{Cacert: cert}, "did not answer"},
		{"rediss", load.TLSOptions{Cacert: key}, "without a certificate"},
		{"redis", load.TLSOptions{Cacert: cert}, "must start with rediss"},
		{"redis", load.TLSOptions{}, "did not answer.*rediss://"},
	} {
		name := fmt.Sprint("key", i)
		a := &attempt{Options: load.Options{To: c.scheme + "://127.0.0.1:" + port, TLS: c.TLSOptions}}
		a.load(t, file(text(name, "v")))
		if c.failure != "" {
			a.fails(t, c.failure)
		}
		if arrived := server.Must("EXISTS", name).Text == "1"; arrived != (c.failure == "") {
			t.Errorf("%+v gives %v", c, a.err)
		}
	}
}

func TestAValueThatNeedsAForbiddenRestoreIsRefusedAhead(t *testing.T) {
	origin := testenv.Redis(t, "")
	for _, line := range []string{"SET a v", "RPUSH b v", "XADD s 1-1 f v", "XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >", "XDEL s 1-1", "SAVE"} {
		origin.Must(strings.Fields(line)...)
	}
	input, server := testenv.Read(t, origin.Dump()), testenv.Redis(t, "", "--rename-command", "RESTORE", "")
	for _, noRestore := range []bool{false, true} {
		a := to(server)
		a.NoRestore = noRestore
		a.load(t, input).isRefused(t, `does not allow RESTORE, and no other command can rebuild 1 of the 3 keys \(such as "s"\)`)
		server.Holds(testenv.Content{})
	}
}
