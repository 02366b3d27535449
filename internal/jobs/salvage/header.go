package salvage

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// readHeader settles the version. If the header is damaged it returns the fault,
// and takes the version from the server's name or else guesses it.
func (s *survey) readHeader() (*format.Error, error) {
	header, err := s.headerOf(s.from(0))
	s.header = header
	if rdberr.As(err) == nil {
		return nil, err
	}
	s.header = s.headerFromAux()
	if s.header.Producer == "" {
		newest := format.Version{Dialect: s.assumed, Number: math.MaxInt16}.Writable()
		s.header.Version, s.guessed, s.needed = newest, true, format.RDB(9)
		if s.assumed == format.Valkey {
			s.needed = format.RDB(80)
		}
	}
	return rdberr.As(err), nil
}

func (s *survey) headerOf(r io.Reader) (format.Header, error) {
	d, err := decode.New(r, decode.Options{Limits: s.options.Limits})
	if err != nil {
		return format.Header{}, err
	}
	return d.Header(), d.Close()
}

// headerFromAux returns what the aux fields say, if the one that names the server is intact.
func (s *survey) headerFromAux() format.Header {
	const within = 256
	start := s.read(0, within)
	for _, name := range []string{rules.ValkeyVersion, rules.RedisVersion} {
		at := bytes.Index(start, append([]byte{format.OpAux.Code(), byte(len(name))}, name...))
		if at < 0 {
			continue
		}
		header, err := s.headerOf(io.MultiReader(strings.NewReader("REDIS0009"), bytes.NewReader(start[at:])))
		targets := format.Targets()
		i := slices.IndexFunc(targets, func(t format.Target) bool { return t.Server == header.Server })
		if err == nil && i >= 0 && header.Version.Dialect != format.Dragonfly {
			header.Version = targets[i].Version
			return header
		}
	}
	return format.Header{}
}

// newDecoder returns the decoder of the stretches.
func (s *survey) newDecoder() (*decode.Decoder, error) {
	version := s.header.Version
	if s.report.HeaderLost || s.header.Server.Dialect != format.Valkey || version.Has(format.FeatureShortBackLengths) {
		return decode.NewBare(version, s.options), nil
	}
	// Valkey may write its own form of back-length into RDB 11, which only a
	// decoder that has seen the server's name accepts.
	d, err := decode.New(s.from(0), s.options)
	if err != nil {
		return nil, err
	}
	return d.Probe(), d.Close()
}

// needsNewer reports whether the version guessed so far cannot hold r.
func (s *survey) needsNewer(r *format.Record) bool {
	switch {
	case !s.guessed || s.needed == s.header.Version:
		return false
	case r.Type.IsKey():
		return !s.needed.Holds(r.Encoding) || len(r.Metadata) > 0 && !s.needed.HoldsOpcode(format.OpKeyMetadata)
	}
	return r.Type == format.TypeFunction && !s.needed.HoldsOpcode(format.OpFunction)
}

func (s *survey) target() *servers.Target {
	header := s.header
	if s.guessed {
		header.Version = s.needed
	}
	return targetFor(header)
}

func targetFor(header format.Header) *servers.Target {
	if header.Version != header.Version.Writable() { // then the output names no server
		header = format.Header{Version: header.Version}
	}
	target := servers.ForHeader(header)
	target.Version = header.Version.Writable()
	return target
}

// producerField returns the aux field that names the server which the output is
// for, or nil if no one server is. A check of the output answers for that server.
func (s *survey) producerField() *format.Record {
	server, release, named := strings.Cut(s.header.Producer, " ")
	if !named || s.header.Version != s.target().Version {
		return nil
	}
	name := rules.RedisVersion
	if server == format.Valkey.String() {
		name = rules.ValkeyVersion
	}
	return &format.Record{Type: format.TypeAux, Name: []byte(name), Data: []byte(release)}
}

// mayRenameProducer reports whether r could make the output name another server
// than producerField does. Valkey's name counts before Redis's, wherever it is.
func (s *survey) mayRenameProducer(r *format.Record) bool {
	return r.Type == format.TypeAux &&
		(string(r.Name) == rules.ValkeyVersion || string(r.Name) == rules.RedisVersion && s.header.Server.Dialect != format.Valkey)
}
