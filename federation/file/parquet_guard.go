package file

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// Writers aim at pages of a megabyte, and some at a hundred.
const (
	largestPage  = 256 << 20
	mostValues   = 64 << 20 // in a page
	mostElements = 4 << 20  // in one row of one leaf
)

var errLargePage = textfile.Errorf(0, "a page of the file unpacks to more than it declares or than the limit of %d MiB, as a decompression bomb does", largestPage>>20)

// checkChunk verifies that each page of a column chunk unpacks to the size that it declares, and that this is within bounds.
// The library trusts neither: it enlarges its buffer for as long as a page yields more, and for a damaged LZ4 page without end.
func checkChunk(in *input, chunk *format.ColumnMetaData, codec format.CompressionCodec) error {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	pages := bufio.NewReaderSize(io.NewSectionReader(in, start, chunk.TotalCompressedSize), 32<<10)
	headers := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(pages))
	var data bytes.Buffer
	for {
		if _, err := pages.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		var header format.PageHeader
		if headers.Decode(&header) != nil || header.CompressedPageSize < 0 || header.UncompressedPageSize < 0 {
			return errDamagedParquet
		}
		v2 := header.DataPageHeaderV2.V
		if max(header.CompressedPageSize, header.UncompressedPageSize) > largestPage ||
			max(header.DataPageHeader.V.NumValues, header.DictionaryPageHeader.V.NumValues, v2.NumValues) > mostValues {
			return errLargePage
		}
		data.Reset()
		if _, err := io.CopyN(&data, pages, int64(header.CompressedPageSize)); err != nil {
			return errDamagedParquet
		}
		levels := int(v2.DefinitionLevelsByteLength) + int(v2.RepetitionLevelsByteLength)
		if levels < 0 || levels > min(data.Len(), int(header.UncompressedPageSize)) {
			return errDamagedParquet
		}
		if v2.IsCompressed.Valid && !v2.IsCompressed.V || data.Len() == levels {
			continue
		}
		if err := checkPage(codec, data.Bytes()[levels:], int(header.UncompressedPageSize)-levels); err != nil {
			return err
		}
	}
}

func checkPage(codec format.CompressionCodec, page []byte, declared int) error {
	size, err := 0, error(nil)
	switch codec {
	case format.Uncompressed:
	case format.Snappy:
		size, err = snappy.DecodedLen(page)
	case format.Lz4Raw:
		size, err = lz4.UncompressBlock(page, make([]byte, declared))
	case format.Gzip:
		var unpacked *gzip.Reader
		if unpacked, err = gzip.NewReader(bytes.NewReader(page)); err == nil {
			size, err = sizeOf(unpacked, declared+1)
		}
	case format.Brotli:
		size, err = sizeOf(brotli.NewReader(bytes.NewReader(page)), declared+1)
	case format.Zstd:
		var unpacked *zstd.Decoder
		if unpacked, err = zstd.NewReader(bytes.NewReader(page), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestPage)); err == nil {
			defer unpacked.Close()
			size, err = sizeOf(unpacked, declared+1)
		}
	default:
		return textfile.Errorf(0, "the file is compressed with %s, which is not supported", codec).WithHint("Write it with Snappy, Zstandard, gzip, Brotli or LZ4_RAW.")
	}
	switch {
	case size > declared:
		return errLargePage
	case err != nil:
		return errDamagedParquet
	}
	return nil
}

// sizeOf counts the bytes of a reader, up to a limit.
func sizeOf(from io.Reader, limit int) (int, error) {
	size, err := io.Copy(io.Discard, io.LimitReader(from, int64(limit)))
	return int(size), err
}
