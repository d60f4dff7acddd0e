root: index
subtrees:
  - entries:
      - file: introduction
  - caption: Guides
    entries:
      - file: images
      - file: safety
      - file: hdr
      - file: print
      - file: profiles
      - file: arrays
      - file: colors
      - file: recipes
      - file: from-imagecms
      - file: plugins
  - caption: Reference
    entries:
      - file: api
      - file: commands
      - file: spaces
      - file: formats
      - file: platforms
      - file: accuracy
      - file: performance
  - caption: Design
    entries:
      - file: architecture
      - file: contributing
