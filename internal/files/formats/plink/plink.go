// Package plink reads the genotypes of a PLINK 1 fileset: a .bed with its .bim and .fam. See "PLINK" in docs/file-kinds.md.
package plink

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// A .bed starts with the magic number and a byte that gives its order. PLINK 2's .pgen has other values in that byte.
const (
	magic                     = "\x6c\x1b"
	sampleMajor, variantMajor = magic + "\x00", magic + "\x01"
	headerBytes               = 3
)

// Sniff recognises a .bed, and the binary files of genotypes that Open refuses by name.
func Sniff(in *table.Input) bool {
	return in.StartsWith(magic) || isBGEN(in) || isBesideVariants(in.Path())
}

func isBGEN(in *table.Input) bool {
	const magicAt = 16
	start, _ := in.Contents.Peek(magicAt + 4) // A read error comes back on the next read.
	// The last byte of the header's length is 0, as no byte of text is.
	return (strings.HasSuffix(string(start), "bgen") && len(start) == magicAt+4 && start[7] == 0) || filepath.Ext(in.Path()) == ".bgen"
}

// isBesideVariants tells a .bed that lacks the magic number from a table of genomic intervals, which has the same extension.
func isBesideVariants(path string) bool {
	if filepath.Ext(path) != ".bed" {
		return false
	}
	_, err := os.Stat(Companions(path)[0])
	return err == nil
}

// Companions returns the .bim and the .fam of a .bed.
func Companions(path string) []string {
	stem, isBed := strings.CutSuffix(path, ".bed")
	if !isBed {
		return nil
	}
	return []string{stem + ".bim", stem + ".fam"}
}

func refuseOtherKinds(in *table.Input) error {
	switch {
	case isBGEN(in):
		return errors.New("it is a BGEN file, which is not read; convert it with `plink2 --bgen NAME.bgen ref-first --sample NAME.sample --make-bed --out NEW`, which rounds dosages to genotypes")
	case !in.StartsWith(magic):
		return errors.New("it has a .bim beside it, but does not start as a PLINK .bed does, so it is damaged or older than PLINK 1.0; convert an old one with `plink --bfile NAME --make-bed --out NEW`")
	case !in.StartsWith(variantMajor) && !in.StartsWith(sampleMajor) && in.Size != int64(len(magic)):
		return errors.New("it is a PLINK 2 .pgen file, which is not read; convert it with `plink2 --pfile NAME --max-alleles 2 --make-bed --out NEW`, which rounds dosages to genotypes")
	case !in.IsPlainFile() || Companions(in.Path()) == nil:
		return errors.New("it is a PLINK .bed, which cannot be piped, compressed or renamed; give the path of NAME.bed, with NAME.bim and NAME.fam beside it")
	}
	return nil
}

// Open leaves the genotypes in their file. Each is the count of the first allele of the .bim, A1.
func Open(in *table.Input) error {
	if err := refuseOtherKinds(in); err != nil {
		return err
	}
	paths := Companions(in.Path())
	bim, fam := filepath.Base(paths[0]), filepath.Base(paths[1])
	variants, bimErr := readVariants(in, paths[0])
	families, individuals, famErr := readSamples(in, paths[1])
	if err := cmp.Or(bimErr, famErr); err != nil {
		return err
	}
	g, byVariant := &genotypes{rows: len(individuals), columns: len(variants)}, in.StartsWith(variantMajor)
	if byVariant {
		g.rows, g.columns = g.columns, g.rows
		in.StoreByColumns()
	}
	if size := g.offset(g.rows); size != in.Size {
		return fmt.Errorf("it has %d bytes, but the %s of %s and the %s of %s take %d, so one of the three is cut short or of another fileset",
			in.Size, words.Count(len(variants), "variant"), bim, words.Count(len(individuals), "sample"), fam, size)
	}
	g.file = in.TakeFile()
	in.UseBlocks(g, false)
	listing := bim
	if byVariant {
		listing = fam
	}
	if err := checkPadding(in.Table, g, listing); err != nil {
		return err
	}
	in.SetSamplesInColumns(false)
	in.Table.Describe("PLINK .bed, counting allele A1 (column 5 of the .bim)")
	return in.Table.NameGenotypes(families, individuals, variants)
}

// checkPadding looks for a list that is wrong by so few lines that the size is right, since a row is padded to whole bytes.
func checkPadding(t *table.Table, g *genotypes, listing string) error {
	// Among fewer than leastRows, a real last column may be all zero bits.
	const mostRows, leastRows = 1000, 100

	used := 2 * ((g.columns-1)%perByte + 1)
	var last [1]byte
	var padding, lastColumn, firstColumn byte
	for i := range min(g.rows, mostRows) {
		if _, err := g.file.ReadAt(last[:], g.offset(i+1)-1); err != nil {
			return err
		}
		if i > 0 && last[0]>>used != padding {
			return fmt.Errorf("it holds more genotypes than %s has lines, so that file has lost some or is of another fileset", listing)
		}
		padding, lastColumn, firstColumn = last[0]>>used, lastColumn|last[0]>>(used-2), firstColumn|last[0]&3
	}
	if g.rows >= leastRows && lastColumn == 0 && firstColumn != 0 {
		t.Warn("the genotypes for the last line of %s look like padding, so that file may have a line too many", listing)
	}
	return nil
}
