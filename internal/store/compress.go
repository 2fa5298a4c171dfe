package store

import "github.com/klauspost/compress/zstd"

// Neither can fail with these options.
var (
	encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(1<<20))
	decoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(0))
)

// compress returns a checksummed frame, never nil.
func compress(data []byte) []byte { return encoder.EncodeAll(data, make([]byte, 0, len(data)/3+16)) }

func decompress(data []byte) ([]byte, error) { return decoder.DecodeAll(data, nil) }
