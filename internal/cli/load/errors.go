package load

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"

	"github.com/redis/go-redis/v9"
)

// refusal returns the text of an error reply, which means that the command was
// not applied, or "" for any other error.
func refusal(err error) string {
	if reply, isReply := errors.AsType[redis.Error](err); isReply {
		return reply.Error()
	}
	return ""
}

// code returns the first word of an error reply, such as "MOVED".
func code(err error) string {
	word, _, _ := strings.Cut(refusal(err), " ")
	return word
}

// isNotReady reports whether a server has refused a command only for the time being.
func isNotReady(err error) bool {
	word := code(err)
	return word == "CLUSTERDOWN" || word == "LOADING" || word == "BUSY"
}

// explain says what went wrong with a node and what may help. It does not wrap
// err, whose text may hold the password: servers quote commands that they lack.
func (d *deployment) explain(n *node, err error) error {
	if errors.Is(err, context.Canceled) {
		return context.Canceled
	}
	text, verb := refusal(err), "answered"
	if text == "" {
		text, verb = err.Error(), "did not answer"
	}
	advice := d.advise(err, text)
	if quoted, _, found := strings.Cut(text, ", with args beginning with"); found {
		text = quoted
	}
	if d.password != "" {
		text = strings.ReplaceAll(text, d.password, "***")
	}
	return fmt.Errorf("%s %s: %s%s", n, verb, strings.TrimSuffix(text, "."), advice)
}

func (d *deployment) advise(err error, text string) string {
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	network, isNetwork := errors.AsType[net.Error](err)
	switch {
	case code(err) == "NOAUTH":
		return "; give the password in the URL or in REDISCLI_AUTH"
	case code(err) == "WRONGPASS", strings.Contains(text, "invalid password"):
		return "; check the user and the password"
	case code(err) == "OOM":
		return "; the server is full, so raise its maxmemory or load fewer keys"
	case code(err) == "READONLY":
		return "; give the address of the primary"
	case strings.Contains(text, "DUMP payload"), strings.Contains(text, "Bad data format"):
		return "; the server differs from the version that it reports, so try the option NoRestore or the option Target"
	case unverified:
		return "; name its authority with the option Cacert, or the name in its certificate with the option SNI"
	case strings.Contains(text, "certificate required"):
		return "; give a client certificate with the option Cert and the option CertKey"
	case d.tls == nil && d.network == "tcp" && d.seed.info == nil && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)):
		return "; if the server expects TLS, start the URL with rediss://"
	case code(err) == "TRYAGAIN":
		return "; wait until the slot has moved, or raise the option Timeout"
	case isNotReady(err), isNetwork && network.Timeout():
		return "; if the server is only slow, raise the option Timeout"
	}
	return ""
}
