package snapshot

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// CommandOptions adjust [ExportCommands]. A nil pointer gives the defaults.
type CommandOptions struct {
	Read   ReadOptions
	Filter Filter
	// Target, Modules and AllowLoss are as in [ConvertOptions]. The default
	// Target is the server that wrote the input.
	Target    string
	Modules   []string
	AllowLoss bool
	// Replace replaces the keys and libraries that the server has. Without it,
	// the commands add to a key that is there.
	Replace bool
	// Restore uses RESTORE in place of each type's commands.
	Restore bool
}

// ExportCommands writes the commands that rebuild the keys, in RESP, for
// redis-cli --pipe or as an AOF. If it fails after a writer has got some of them,
// its error says so.
//
// If an AOF has commands that cannot be applied without a server, such as a
// module's, it writes the keys of the base and then the log as it is. That needs
// the AOF to be the only input, with no Filter, Modules or AllowLoss.
func ExportCommands(ctx context.Context, in Input, out Output, options *CommandOptions) (*ExportResult, error) {
	o := orZero(options)
	target, err := servers.ParseWithModules(o.Target, o.Modules)
	if err != nil {
		return nil, err
	}
	job, err := startExport(ctx, in, o.Read, o.Filter, o.AllowLoss)
	if err != nil {
		return nil, err
	}
	defer job.close()
	noteTarget(job.group, target)
	c := &commandJob{exportJob: job, options: o, target: target}
	return job.finish(c.run(out.beside(job.group)))
}

type commandJob struct {
	*exportJob
	options *CommandOptions
	target  *servers.Target
	// log is set for an AOF whose commands are passed on rather than applied.
	log *source.Source
}

func (c *commandJob) run(to atomicfile.Destination) error {
	if err := c.setLogAside(); err != nil {
		return err
	}
	if err := c.open(); err != nil {
		return err
	}
	if err := c.chooseTarget(); err != nil {
		return err
	}
	// Only where a loss is likely is it worth making the server wait for the end.
	to.HoldBack = !c.options.AllowLoss && (c.target.Modules.Given() ||
		slices.ContainsFunc(c.decoders, func(d *decode.Decoder) bool { return d.Version() != c.target.Version }))
	out, err := to.Open()
	if err != nil {
		return err
	}
	defer out.Discard()
	export := resp.New(out, resp.Options{Target: c.target, Replace: c.options.Replace, Restore: c.options.Restore}, &c.group.Losses)
	export.StopAtLoss = out.Direct() && !c.options.AllowLoss
	if err := c.write(export); err != nil {
		return withFateOfCommands(err, out.Direct() || to.Writer != nil, out.Direct() && export.Started())
	}
	if err := atomicfile.Commit(out); err != nil {
		return err
	}
	c.noteFacts(export.Facts)
	return nil
}

// setLogAside reads only the base of an AOF whose log a server has to apply.
func (c *commandJob) setLogAside() error {
	if len(c.sources) > 1 || c.options.AllowLoss || c.options.Modules != nil || c.keep.SelectsKeys() || c.options.Filter.KeysOnly {
		return nil
	}
	src := c.sources[0]
	log, err := src.Log()
	if err != nil || log == nil || len(log.Losses) == 0 || log.HasStrays() {
		return err
	}
	c.log, c.sources = src, nil
	if log.HasBase {
		c.sources = []*source.Source{src.Base()}
	} else if c.target == nil {
		c.target = servers.ForVersion(log.Version)
	}
	return nil
}

// chooseTarget falls back on the server that wrote the inputs.
func (c *commandJob) chooseTarget() (err error) {
	if c.target == nil {
		var headers []format.Header
		for _, d := range c.decoders {
			headers = append(headers, d.Header())
		}
		c.target, err = migrate.OwnTarget(headers...)
	}
	return err
}

func (c *commandJob) write(export *resp.Export) error {
	err := c.scan(export.NewWorker)
	if err == nil || errors.Is(err, resp.ErrStopped) {
		err = acceptLosses(c.group, "the commands of "+c.target.Server.String(), c.options.AllowLoss)
	}
	if err := export.End(err); err != nil || c.log == nil {
		return err
	}
	c.group.Notef(format.NoteJobWarning, "only a server can apply some commands of %s, so its log follows the base as it is; the server must know those commands and should be empty, and it deletes a key at an expiry that has passed, even if the log extends it later", c.log.Label())
	return c.log.Blame(c.log.WriteLog(export))
}

// withFateOfCommands says what a server at the end of a pipe has got by now.
func withFateOfCommands(err error, toPipe, started bool) error {
	switch {
	case rdberr.As(err) == nil && !errors.Is(err, format.ErrLoss), !toPipe:
		return err
	case started:
		return fmt.Errorf("%w\nPart of the commands had already been sent, and the last key among them may be incomplete. Run the export again with the option Replace, so that it does not add to those keys", err)
	}
	return fmt.Errorf("%w\nNo command was sent", err)
}

// noteFacts says where a server will not do what the user may expect.
func (c *commandJob) noteFacts(facts resp.Facts) {
	warn := func(layout string, args ...any) { c.group.Notef(format.NoteJobWarning, layout, args...) }
	if facts.OutsideDB0 > 0 {
		warn("the commands put %s into databases other than 0; a cluster node refuses SELECT and merges them all into database 0, so for one, choose a database with the option Filter.DB", counted(facts.OutsideDB0, "key"))
	}
	if facts.LastDB >= defaultDatabases {
		warn("the commands select database %d; unless the server's databases setting is above its default of %d, those keys land in the database selected before", facts.LastDB, defaultDatabases)
	}
	noteModules(c.group, c.target, facts.Modules)
	const keep = "already expired and will vanish on loading; to keep them, convert first with the option Transform.ShiftExpiry or the option Transform.DropExpiry"
	if facts.Expired > 0 {
		warn("the commands carry %s that %s", counted(facts.Expired, "key"), keep)
	}
	if facts.ExpiredFields > 0 {
		warn("the commands carry %s that %s", counted(facts.ExpiredFields, "hash field"), keep)
	}
}
