package file

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"regexp"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A workbook is an open .xlsx file.
//
// Excelize reads its sheets' names, its epoch and its styles. The cells are streamed by a sheet, because excelize's
// iterator tells neither a cell's type nor its style, and takes damaged XML for the end of the rows.
type workbook struct {
	parts    map[string]*zip.File // by name in lower case
	outline  *excelize.File
	from1904 bool
	styles   map[int]style
	strings  []string // that cells share
}

// What a part may unpack to. Sheets shrink to a tenth or so, and deflate reaches a thousandth.
const (
	largestRatio       = 200
	largestSmallPart   = 32 << 20
	largestStringsPart = 512 << 20
)

var errDamagedWorkbook = textfile.Errorf(0, "the file is damaged, or is no .xlsx workbook")

// damaged hides what the parser says, which may quote the content, unless the failure is one to read the file.
func damaged(err error) error {
	if _, ok := errors.AsType[*textfile.Error](err); ok || err == nil {
		return err
	}
	if _, ok := textfile.Unreadable(err); ok {
		return err
	}
	return errDamagedWorkbook
}

func openWorkbook(in *input) (w *workbook, err error) {
	defer func() {
		if recover() != nil {
			err = errDamagedWorkbook
		}
	}()
	signature := make([]byte, 4)
	if _, err := in.ReadAt(signature, 0); in.stat.Size() == 0 {
		return nil, errEmpty
	} else if err == nil && string(signature) == "\xd0\xcf\x11\xe0" {
		return nil, textfile.Errorf(0, "the workbook is encrypted, or in the old format .xls").WithHint("Save it as .xlsx without a password.")
	}
	archive, err := zip.NewReader(in, in.stat.Size())
	if err != nil {
		return nil, damaged(err)
	}
	w = &workbook{parts: map[string]*zip.File{}, styles: map[int]style{}}
	for _, part := range archive.File {
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	return w, damaged(w.readOutline())
}

// part returns a part that unpacks to no more than a limit. The archive's reader holds it to the size that it declares.
func (w *workbook) part(name string, limit uint64) (*zip.File, error) {
	part := w.parts[strings.ToLower(name)]
	switch {
	case part == nil:
		return nil, errDamagedWorkbook
	case part.UncompressedSize64 > largestSmallPart && part.UncompressedSize64/largestRatio > part.CompressedSize64:
		return nil, textfile.Errorf(0, "a part of the workbook unpacks to over %d times its size, as a decompression bomb does", largestRatio)
	case part.UncompressedSize64 > limit:
		return nil, textfile.Errorf(0, "a part of the workbook unpacks to more than the limit of %d MiB", limit>>20)
	}
	return part, nil
}

const relationsPart = "xl/_rels/workbook.xml.rels"

// readOutline gives excelize the workbook without its sheets, all of which it would unpack.
func (w *workbook) readOutline() error {
	var small bytes.Buffer
	archive := zip.NewWriter(&small)
	for _, name := range []string{"_rels/.rels", "xl/workbook.xml", relationsPart, "xl/styles.xml"} {
		if w.parts[name] == nil && name == "xl/styles.xml" {
			continue
		}
		part, err := w.part(name, largestSmallPart)
		if err != nil {
			return err
		}
		if err := archive.Copy(part); err != nil {
			return err
		}
	}
	err := archive.Close()
	if err == nil {
		w.outline, err = excelize.OpenReader(&small)
	}
	if err != nil {
		return err
	}
	properties, err := w.outline.GetWorkbookProps()
	w.from1904 = properties.Date1904 != nil && *properties.Date1904
	return err
}

// sheets returns the places of the sheet with a name, or without one of all the visible sheets.
func (w *workbook) sheets(name string) (places []int) {
	for at, other := range w.outline.GetSheetList() {
		isVisible, _ := w.outline.GetSheetVisible(other)
		if name == "" && isVisible || strings.EqualFold(strings.TrimSpace(other), strings.TrimSpace(name)) {
			places = append(places, at)
		}
	}
	return places
}

// locate returns the parts with the cells of a sheet and with the shared strings, if there are any.
func (w *workbook) locate(at int) (cells, sharedStrings string, err error) {
	var list struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		}
	}
	text, err := w.parts[relationsPart].Open()
	if err != nil {
		return "", "", err
	}
	defer text.Close()
	err = xml.NewDecoder(text).Decode(&list)
	for _, r := range list.Relationship {
		target, isAbsolute := strings.CutPrefix(r.Target, "/")
		if !isAbsolute {
			target = path.Join("xl", target)
		}
		if r.ID == w.outline.WorkBook.Sheets.Sheet[at].ID {
			cells = target
		} else if path.Base(r.Type) == "sharedStrings" {
			sharedStrings = target
		}
	}
	return cells, sharedStrings, err
}

// A style is what a number format makes of a number.
type style struct {
	hasDate, hasTime bool
	isDuration       bool
	digits           int // if it pads with zeros, as for postal codes
}

var (
	// literals matches the parts of a number format that are no placeholders.
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general|am/pm|a/p|e[+-])`)
	elapsed  = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)
)

func styleOf(code string) style {
	if len(code) > 1 && strings.Trim(code, "0") == "" {
		return style{digits: len(code)}
	}
	placeholders := strings.ToLower(literals.ReplaceAllString(code, ""))
	s := style{hasTime: strings.ContainsAny(placeholders, "hs"), isDuration: elapsed.MatchString(code)}
	s.hasDate = strings.ContainsAny(placeholders, "yd") || !s.hasTime && !s.isDuration && strings.Contains(placeholders, "m")
	return s
}

// builtInStyle knows the number formats of ECMA-376, part 1, 18.8.30.
func builtInStyle(id int) style {
	switch {
	case id == 46 || id == 79:
		return style{isDuration: true}
	case id >= 18 && id <= 21, id == 32, id == 33, id == 45, id == 47, id == 75, id == 76, id == 78, id == 80:
		return style{hasTime: true}
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return style{hasDate: true}
	}
	return style{}
}

func (w *workbook) style(index int) style {
	s, known := w.styles[index]
	sheet := w.outline.Styles
	if known || sheet == nil || sheet.CellXfs == nil || index < 0 || index >= len(sheet.CellXfs.Xf) {
		return s
	}
	id := *cmp.Or(sheet.CellXfs.Xf[index].NumFmtID, new(0))
	s = builtInStyle(id)
	if sheet.NumFmts != nil {
		for _, custom := range sheet.NumFmts.NumFmt {
			if custom.NumFmtID == id {
				s = styleOf(custom.FormatCode)
			}
		}
	}
	w.styles[index] = s
	return s
}

// errOtherSheet passes over a sheet.
var errOtherSheet = errors.New("the sheet does not have the table")

// withSheet hands read the header with the best score, and the rows below it.
// Unless the source names a sheet, it passes over those whose header scores less than enough, such as a cover.
func (f *File) withSheet(in *input, score scorer, enough int, read func(header []string, rest records) error) error {
	w, err := openWorkbook(in)
	if err != nil {
		return err
	}
	defer w.outline.Close()
	places := w.sheets(f.dialect.Sheet)
	if len(places) == 0 {
		return textfile.Errorf(0, "the workbook has no sheet %q", f.dialect.Sheet).WithHint(`Set "sheet" to the name on one of its tabs.`)
	}
	if len(places) > 1 {
		places = append(places, places[0]) // If none has the table, the first gives the fault.
	}
	for i := 0; i == 0 || errors.Is(err, errOtherSheet); i++ {
		err = w.withCells(places[i], func(s *sheet) error {
			header, best, err := s.findHeader(score)
			switch {
			case err != nil:
				return err
			case best < enough && i < len(places)-1:
				return errOtherSheet
			case header == nil:
				return errEmpty.WithHint(`The sheet has no rows. Choose another with "sheet".`)
			}
			return read(header, s)
		})
	}
	return err
}

func (w *workbook) withCells(at int, read func(*sheet) error) error {
	cells, sharedStrings, err := w.locate(at)
	if err != nil {
		return damaged(err)
	}
	if sharedStrings != "" && w.strings == nil {
		if err := w.withXML(sharedStrings, largestStringsPart, w.readStrings); err != nil {
			return err
		}
	}
	return w.withXML(cells, 1<<40, func(x *xmlReader) error { return read(&sheet{workbook: w, xml: x}) })
}

func (w *workbook) withXML(name string, limit uint64, read func(*xmlReader) error) error {
	part, err := w.part(name, limit)
	if err != nil {
		return err
	}
	text, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer text.Close()
	x := &xmlReader{from: io.LimitedReader{R: text, N: longestRecord}}
	x.decoder = xml.NewDecoder(&x.from)
	return read(x)
}

func (s *snapshot) readWorkbook(in *input) error {
	return s.table.withSheet(in, naming(s.table.fields), namesOne, func(header []string, rest records) error {
		return s.readRecords(in.ctx, header, rest)
	})
}
