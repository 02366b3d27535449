package testenv

import (
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

// Target returns the server's name as a target.
func (s *Server) Target() string { return targetName(s.Release) }

// HasCommand reports whether the server knows a command.
func (s *Server) HasCommand(name string) bool {
	return len(s.Must("COMMAND", "INFO", name).Items[0].Items) > 0
}

// commandFor names, for the kinds of data in the fixtures, a command that a
// server has if and only if it holds such data.
var commandFor = map[format.LossKind]string{
	format.LossStream: "XADD", format.LossFunction: "FCALL", format.LossFieldExpiry: "HPEXPIREAT",
	format.LossArray: "ARSET", format.LossProducedIDs: "XCFGSET", format.LossUnowned: "XNACK",
}

// Lacks reports whether the server itself shows that it cannot hold such data,
// so that the loss is a true one.
func (s *Server) Lacks(kind format.LossKind) bool {
	command, known := commandFor[kind]
	return known && !s.HasCommand(command)
}

// Without returns what is left of the content after some kinds of loss.
func (c Content) Without(lost ...format.LossKind) Content {
	left := Content{}
	for id, key := range c {
		switch {
		case slices.Contains(lost, format.LossKind(key.Type)): // a stream or an array
			continue
		case key.Type == "hash" && slices.Contains(lost, format.LossFieldExpiry):
			key.Items = slices.Clone(key.Items)
			for i, item := range key.Items {
				key.Items[i] = item[:strings.LastIndexByte(item, ' ')] + " 0"
			}
		case slices.Contains(lost, format.LossUnowned): // which adds a consumer
			key.Deliveries, key.SeenTimes = nil, nil
		case slices.Contains(lost, format.LossConsumerTimes):
			key.SeenTimes = nil
		}
		left[id] = key
	}
	return left
}
