package load

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/rdbzl/rdbzl/internal/rdb/keyslot"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A deployment is the server, or the cluster, that a URL leads to.
//
// It has a plain client for each node and routes keys itself. The library's
// cluster client sends a pipeline again after a network error, which may repeat
// commands that were applied.
type deployment struct {
	location
	tls         *tls.Config
	timeout     time.Duration
	connections int

	seed      *node
	isCluster bool
	// owners has the primary of each slot of a cluster, or nil.
	owners [wire.Slots]atomic.Pointer[node]

	mutex   sync.Mutex
	nodes   map[endpoint]*node
	clients map[route]*redis.Client
}

// A node is one server.
type node struct {
	endpoint
	facts
}

// A route is a database of a node. Each has its own connections, so that no
// command can follow a SELECT that failed.
type route struct {
	node *node
	db   int
}

var silenceLibrary sync.Once

func newDeployment(o *Options, connections int) (*deployment, error) {
	silenceLibrary.Do(logging.Disable)
	l, err := parseURL(o.To, o.Password)
	if err != nil {
		return nil, err
	}
	config, err := o.TLS.config(l)
	if err != nil {
		return nil, err
	}
	d := &deployment{
		location: l, tls: config, timeout: cmp.Or(o.Timeout, DefaultTimeout), connections: connections,
		nodes: map[endpoint]*node{}, clients: map[route]*redis.Client{},
	}
	d.seed = d.nodeAt(l.endpoint)
	return d, nil
}

func (d *deployment) nodeAt(e endpoint) *node {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.nodes[e] == nil {
		d.nodes[e] = &node{endpoint: e}
	}
	return d.nodes[e]
}

// announced returns the node that another one names. No host means its own.
func (d *deployment) announced(by *node, host, port string) (*node, error) {
	switch {
	case host == "?" || port == "0":
		return nil, fmt.Errorf("%s does not know the address of a node of its cluster; see its settings cluster-announce-hostname and cluster-announce-port", by)
	case host == "" && by.host() == "":
		return by, nil
	}
	return d.nodeAt(endpoint{"tcp", net.JoinHostPort(cmp.Or(host, by.host()), port)}), nil
}

func (d *deployment) client(r route) *redis.Client {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.clients[r] == nil {
		d.clients[r] = redis.NewClient(&redis.Options{
			Network: r.node.network, Addr: r.node.address, DB: r.db, TLSConfig: d.tlsFor(r.node),
			Username: d.user, Password: d.password,
			MaxRetries:  -1, // never
			DialTimeout: d.timeout, ReadTimeout: d.timeout, WriteTimeout: d.timeout, DialerRetries: 1,
			PoolSize: d.connections, PipelinePoolSize: -1,
			Protocol: 2, DisableIdentity: true, MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
		})
	}
	return d.clients[r]
}

// tlsFor holds a node that is known only by its IP address to the host of the
// URL, since managed clusters have one certificate for that name.
func (d *deployment) tlsFor(n *node) *tls.Config {
	if d.tls == nil || d.tls.ServerName != "" {
		return d.tls
	}
	config := d.tls.Clone()
	config.ServerName = n.host()
	if net.ParseIP(n.host()) != nil && net.ParseIP(d.host()) == nil {
		config.ServerName = d.host()
	}
	return config
}

// ask sends one command that has no key.
func (d *deployment) ask(ctx context.Context, n *node, words ...any) *redis.Cmd {
	return d.client(route{n, 0}).Do(ctx, words...)
}

// ownerOf returns the node for a slot, which is 0 outside a cluster.
func (d *deployment) ownerOf(slot int) *node {
	if owner := d.owners[slot].Load(); owner != nil {
		return owner
	}
	return d.seed
}

func (d *deployment) slotOf(key []byte) int {
	if !d.isCluster {
		return 0
	}
	return keyslot.Of(key)
}

func (d *deployment) close() {
	for _, client := range d.clients {
		_ = client.Close() // every reply has been read
	}
}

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
	case isNetwork && network.Timeout():
		return "; if the server is only slow, raise the option Timeout"
	}
	return ""
}
