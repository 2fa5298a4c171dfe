# How invoices are branded. To change it, put the keys you want in invoice/brand.yaml of your
# templates folder, or in invoice/CODE/brand.yaml for one tariff. See docs/invoices.md.

# Of headings, the chart and the amount due. Keep the quotes.
color: "#17466F"

# A logo.png or logo.jpg beside this file is used by itself. Name any other PNG or JPEG here, or "" for none.
# logo: art/mark.png

# Up to five lines that replace the tariff's payment address on the stub, below the carrier's name.
remit_to: []

# Paragraphs for the first page. They may use {carrier}, {phone}, {name}, {account} and {invoice}.
messages: []
