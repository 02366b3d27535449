package container

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// A CodePage gives each byte a character. A program that reads a snapshot as
// text in one, and writes that text as Unicode, loses nothing.
type CodePage struct {
	name string
	// upper has the characters of the bytes from 0x80 on. Those that it does not
	// reach are as in Latin-1.
	upper []rune
}

var codePages = []*CodePage{
	{"Latin-1", nil},
	{"Windows-1252", []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")},
	{"code page 437", []rune("ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
		"└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0")},
	{"code page 850", []rune("ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐" +
		"└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u00ad±‗¾¶§÷¸°¨·¹³²■\u00a0")},
}

func (p *CodePage) character(b byte) rune {
	if i := int(b) - utf8.RuneSelf; i >= 0 && i < len(p.upper) {
		return p.upper[i]
	}
	return rune(b)
}

// widen returns what becomes of raw bytes that are read in the code page and
// written as UTF-8.
func (p *CodePage) widen(raw string) (text string) {
	for _, b := range []byte(raw) {
		text += string(p.character(b))
	}
	return text
}

// bytes returns the byte of each character above ASCII.
func (p *CodePage) bytes() map[rune]byte {
	table := map[rune]byte{}
	for b := utf8.RuneSelf; b <= 0xFF; b++ {
		table[p.character(byte(b))] = byte(b)
	}
	return table
}

// covers reports whether the code page has every character of text.
func (p *CodePage) covers(text []byte) bool {
	table := p.bytes()
	return !bytes.ContainsFunc(text, func(c rune) bool { return c >= utf8.RuneSelf && c != utf8.RuneError && table[c] == 0 })
}

// utf16Order returns the byte order of head if that is UTF-16, or else nil.
func utf16Order(head []byte) binary.ByteOrder {
	if len(head) < 4 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		const mark = 0xFEFF
		if first, second := order.Uint16(head), order.Uint16(head[2:]); first == mark || first-1 < 0xFF && second-1 < 0xFF {
			return order
		}
	}
	return nil
}

// Narrow copies r to w, undoing the conversion to Unicode that a names. A
// character that stands for no byte is written as UTF-8.
func (a Alterations) Narrow(w io.Writer, r io.Reader) error {
	in, out := bufio.NewReader(r), bufio.NewWriter(w)
	var table map[rune]byte
	if a.CodePage != nil {
		table = a.CodePage.bytes()
	}
	for {
		c, err := readCharacter(in, a.UTF16)
		if err == io.EOF {
			return out.Flush()
		}
		if err != nil {
			return err
		}
		if c >= utf8.RuneSelf && table[c] != 0 {
			err = out.WriteByte(table[c])
		} else {
			_, err = out.WriteRune(c)
		}
		if err != nil {
			return err
		}
	}
}

// readCharacter reads UTF-16 in the given order, or UTF-8 if that is nil.
func readCharacter(in *bufio.Reader, order binary.ByteOrder) (rune, error) {
	if order == nil {
		c, _, err := in.ReadRune()
		return c, err
	}
	units, err := in.Peek(4)
	if len(units) < 2 {
		return 0, err
	}
	c, size := rune(order.Uint16(units)), 2
	if utf16.IsSurrogate(c) && len(units) == 4 {
		c, size = utf16.DecodeRune(c, rune(order.Uint16(units[2:]))), 4
	}
	_, err = in.Discard(size)
	return c, err
}
