package load

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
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
		location: l, tls: config, timeout: cmp.Or(o.Timeout, defaultTimeout), connections: connections,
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

// ask sends one command that has no key, and waits out a server that is not ready.
func (d *deployment) ask(ctx context.Context, n *node, words ...any) *redis.Cmd {
	for deadline := time.Now().Add(d.timeout); ; {
		answer := d.client(route{n, 0}).Do(ctx, words...)
		if !isNotReady(answer.Err()) || time.Now().After(deadline) || sleep(ctx, longestPause) != nil {
			return answer
		}
	}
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

// close also ends the wait for any reply.
func (d *deployment) close() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, client := range d.clients {
		_ = client.Close() // nothing is buffered
	}
}
