package pdf

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io/fs"

	"github.com/jung-kurt/gofpdf"
	"golang.org/x/image/draw"
)

const (
	logoWidth, logoHeight = 1800, 400
	maxLogoPixels         = 40_000_000
	logoDPI               = 300
)

// logo is an image in a form that gofpdf copies without decoding.
type logo struct {
	data          []byte
	format        string
	width, height int // on the page
}

// loadLogo flattens an image onto white and cuts it to print resolution, since every invoice stores a copy.
func loadLogo(l layer, file string) (*logo, error) {
	if !fs.ValidPath(file) {
		return nil, fmt.Errorf("the file must be inside %s", l.root)
	}
	data, err := fs.ReadFile(l.files, file)
	if err != nil {
		return nil, err
	}
	size, format, err := image.DecodeConfig(bytes.NewReader(data))
	if err != nil || format != "png" && format != "jpeg" {
		return nil, fmt.Errorf("%s is not a PNG or JPEG image", l.name(file))
	}
	if pixels := size.Width * size.Height; pixels == 0 || pixels > maxLogoPixels {
		return nil, fmt.Errorf("%s is %d by %d pixels; 750 by 170 is enough", l.name(file), size.Width, size.Height)
	}
	source, _, err := image.Decode(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", l.name(file), err)
	}
	g := &logo{format: format,
		width:  max(1, min(logoWidth, logoHeight*size.Width/size.Height)),
		height: max(1, min(logoHeight, logoWidth*size.Height/size.Width))}
	flat := image.NewRGBA(image.Rect(0, 0, min(size.Width, g.width*logoDPI/inch+1), min(size.Height, g.height*logoDPI/inch+1)))
	draw.Draw(flat, flat.Bounds(), image.White, image.Point{}, draw.Src)
	draw.CatmullRom.Scale(flat, flat.Bounds(), source, source.Bounds(), draw.Over, nil)
	for alpha := 3; alpha < len(flat.Pix); alpha += 4 {
		flat.Pix[alpha] = 255 // whatever the rounding, so that the PNG has no alpha channel
	}
	var out bytes.Buffer
	if format == "jpeg" {
		err = jpeg.Encode(&out, flat, &jpeg.Options{Quality: 90})
	} else {
		err = (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&out, flat)
	}
	g.data = out.Bytes()
	return g, err
}

func (g *logo) place(f *gofpdf.Fpdf, x, y int) {
	options := gofpdf.ImageOptions{ImageType: g.format}
	f.RegisterImageOptionsReader("logo", options, bytes.NewReader(g.data))
	f.ImageOptions("logo", float64(x)/point, float64(y)/point, float64(g.width)/point, float64(g.height)/point, false, options, 0, "")
}
