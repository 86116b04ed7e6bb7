package chart

import (
	"fmt"
	"html"
	"regexp"
	"strconv"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

var textElement = regexp.MustCompile(`<text ([^>]*font-family:Liberation Sans)([^>]*font-size:([0-9.]+)px[^>]*)>([^<]*)</text>`)

// fitLetters keeps each text as wide as it was laid out. Arial has Liberation's
// metrics; any other font that a viewer falls back on would run into its neighbours.
func fitLetters(svg []byte) []byte {
	return textElement.ReplaceAllFunc(svg, func(element []byte) []byte {
		parts := textElement.FindSubmatch(element)
		size, _ := strconv.ParseFloat(string(parts[3]), 64) // the canvas wrote it
		words, fit := html.UnescapeString(string(parts[4])), ""
		if style := lettering(vg.Length(size)); hasGlyphs(style.Handler.Cache().Lookup(style.Font, style.Font.Size), words) {
			fit = fmt.Sprintf(`textLength="%.1f" lengthAdjust="spacingAndGlyphs" `, style.Width(words).Points())
		}
		return fmt.Appendf(nil, "<text %s%s,Arial,Helvetica,sans-serif%s>%s</text>", fit, parts[1], parts[2], parts[4])
	})
}

// hasGlyphs reports whether the font has every letter, without which the width is a guess.
func hasGlyphs(face font.Face, words string) bool {
	for _, letter := range words {
		if glyph, err := face.Face.GlyphIndex(nil, letter); err != nil || glyph == 0 {
			return false
		}
	}
	return true
}
