package render

import (
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	parquetzstd "github.com/parquet-go/parquet-go/compress/zstd"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// keyRow is the schema. Its columns are those of the CSV form.
type keyRow struct {
	File         string  `parquet:"file,dict"`
	DB           int32   `parquet:"db"`
	Key          string  `parquet:"key"`
	Type         string  `parquet:"type,dict"`
	Encoding     string  `parquet:"encoding,dict"`
	Elements     int64   `parquet:"elements"`
	FileBytes    int64   `parquet:"file_bytes"`
	MemoryBytes  int64   `parquet:"memory_bytes"`
	ExpireMS     *int64  `parquet:"expire_ms"`
	IdleSeconds  *int64  `parquet:"idle_seconds"`
	Frequency    *int32  `parquet:"frequency"`
	FileEncoding string  `parquet:"file_encoding,dict"`
	Module       *string `parquet:"module,dict"`
	SnapshotMS   *int64  `parquet:"snapshot_ms"`
}

func keyRowOf(r *keystats.Row) keyRow {
	row := keyRow{
		File: escape.String([]byte(r.File.Name)), DB: int32(r.DB), Key: escape.String(r.Key), Type: r.Type.String(), Encoding: r.Usage.Encoding,
		Elements: int64(r.Elements), FileBytes: r.FileBytes, MemoryBytes: int64(r.Bytes), FileEncoding: r.Record.Encoding.String(),
	}
	if r.HasExpiry {
		row.ExpireMS = new(r.ExpireMS)
	}
	if r.HasIdle {
		row.IdleSeconds = new(int64(r.IdleSeconds))
	}
	if r.HasFrequency {
		row.Frequency = new(int32(r.Frequency))
	}
	if r.Type == format.TypeModule {
		row.Module = new(r.Module.Name())
	}
	if created := r.File.Header.Created; !created.IsZero() {
		row.SnapshotMS = new(created.UnixMilli())
	}
	return row
}

// changedKeyRow is the schema of a comparison.
type changedKeyRow struct {
	keyRow
	KeysChange   int64 `parquet:"keys_change"`
	MemoryChange int64 `parquet:"memory_bytes_change"`
}

func changedKeyRowOf(r *keystats.Row) changedKeyRow {
	return changedKeyRow{keyRowOf(r), r.Change.KeysChange, r.Change.MemoryChange}
}

// A row group waits in memory until it is whole, so these bound the memory.
const (
	groupRows     = 128 << 10
	groupKeyBytes = 4 << 20
	batchRows     = 1 << 10
	// sinkRows is how many rows a worker gathers before it waits for its turn.
	sinkRows = 2 << 10
)

type parquetWriter[T any] struct {
	out   *parquet.GenericWriter[T]
	batch []T
	// rows and keyBytes count the current row group.
	rows, keyBytes int
}

// pageCodec compresses with one small encoder. The library's own codec keeps
// one with a window of megabytes for each processor that it has run on.
type pageCodec struct {
	*parquetzstd.Codec
	encoder *zstd.Encoder
}

func (c pageCodec) Encode(dst, src []byte) ([]byte, error) {
	return c.encoder.EncodeAll(src, dst[:0]), nil
}

func newParquetWriter[T any](w io.Writer) (*parquetWriter[T], error) {
	const pageSize = 128 << 10
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(pageSize), zstd.WithZeroFrames(true))
	if err != nil {
		return nil, err
	}
	codec := pageCodec{new(parquetzstd.Codec), encoder}
	return &parquetWriter[T]{out: parquet.NewGenericWriter[T](w, parquet.Compression(codec), parquet.PageBufferSize(pageSize))}, nil
}

// add takes one row, whose key has keyBytes. It passes rows on in batches of its
// own, so that pages and row groups do not depend on how workers divide the keys.
func (p *parquetWriter[T]) add(row *T, keyBytes int) error {
	p.batch = append(p.batch, *row)
	p.rows, p.keyBytes = p.rows+1, p.keyBytes+keyBytes
	groupEnds := p.rows >= groupRows || p.keyBytes >= groupKeyBytes
	if len(p.batch) < batchRows && !groupEnds {
		return nil
	}
	_, err := p.out.Write(p.batch)
	p.batch = p.batch[:0]
	if err != nil || !groupEnds {
		return err
	}
	p.rows, p.keyBytes = 0, 0
	return p.out.Flush()
}

func (p *parquetWriter[T]) close() error {
	if _, err := p.out.Write(p.batch); err != nil {
		return err
	}
	return p.out.Close()
}

func writeParquet(w io.Writer, job *keystats.Job, inputs []*source.Source) error {
	p, err := newParquetWriter[keyRow](w)
	if err != nil {
		return err
	}
	_, err = job.InOrder(inputs, func(_ *keystats.File, turn *parallel.Turn) keystats.Sink { return &parquetSink{shared: p, turn: turn} })
	if err != nil {
		return err
	}
	return p.close()
}

type parquetSink struct {
	shared *parquetWriter[keyRow]
	turn   *parallel.Turn
	rows   []keyRow
}

func (s *parquetSink) Add(r *keystats.Row) error {
	s.rows = append(s.rows, keyRowOf(r))
	if len(s.rows) < sinkRows {
		return nil
	}
	return s.Commit()
}

func (s *parquetSink) Commit() error {
	err := s.turn.Wait()
	for i := 0; i < len(s.rows) && err == nil; i++ {
		err = s.shared.add(&s.rows[i], len(s.rows[i].Key))
	}
	s.rows = s.rows[:0]
	return err
}

func writeParquetRows[T any](w io.Writer, rows []keystats.Row, convert func(*keystats.Row) T) error {
	p, err := newParquetWriter[T](w)
	if err != nil {
		return err
	}
	for i := range rows {
		if err := p.add(new(convert(&rows[i])), len(rows[i].Key)); err != nil {
			return err
		}
	}
	return p.close()
}
