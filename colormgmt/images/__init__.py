"""Files and Pillow images. Codecs are imported only when a file needs them."""
