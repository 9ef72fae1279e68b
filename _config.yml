# Build with `python run.py book` or `nscourse book`.
title: Nonsmooth Convex Optimization
author: the nscourse contributors
only_build_toc_files: true

# For a plain `jupyter-book build`. `nscourse book` runs every notebook itself, in parallel.
execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, html_image]

# The one place for the repository's address. While it is empty, no page links there.
repository:
  url: ""

html:
  baseurl: "" # where the site is published, for the picture in link previews
  use_multitoc_numbering: false # chapters take their numbers from their file names
  extra_footer: Text under CC BY 4.0, code under the MIT licence.

latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
    - nscourse_tools.book.extension
  recursive_update: true
  config:
    language: en
    html_show_copyright: false
    html_domain_indices: false
    html_use_index: false # no page links to it, and the search finds the same names
    html_context: { default_mode: auto } # unset, it is an error in the console
    html_theme_options:
      navbar_persistent: [] # the theme would show a second search bar
      use_fullscreen_button: false
    numfig_format: { figure: "Figure %s" }
    myst_heading_anchors: 3
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide

    # One counter for all statements, so that Lemma 5.2 lies between 5.1 and 5.3.
    prf_realtyp_to_countertyp:
      assumption: theorem
      corollary: theorem
      definition: theorem
      example: theorem
      lemma: theorem
      proposition: theorem
      remark: theorem
    bibtex_reference_style: author_year
    bibtex_default_style: plain

    # No macros: JupyterLab would not know them. An unknown command is an error, not red text.
    mathjax3_config:
      tex:
        packages: { "[-]": [noundefined] }
      options:
        menuOptions: { settings: { inTabOrder: false } }

    # Explorers show their HTML slider; a live widget would need a kernel and another host.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides: [[html, "application/vnd.jupyter.widget-view+json", null]]
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    nb_merge_streams: true

    # A search for one term of a line also finds the others.
    nscourse_synonyms:
      - [SGD, stochastic gradient descent, stochastic subgradient]
      - [proximal operator, proximal map, proximal mapping, prox operator]
      - [subgradient descent, subgradient method]
      - [learning rate, stepsize, step size]
      - [minibatch, mini-batch, batch]
      - [Kelley's method, cutting-plane method]
      - [FISTA, Nesterov acceleration, accelerated gradient]
      - [ISTA, forward-backward, proximal gradient]
      - [shrinkage, soft thresholding]
      - [softmax, logsumexp, log-sum-exp]
      - [Moreau-Yosida, Moreau envelope]
      - [exponentiated gradient, multiplicative weights, mirror descent]
      - [SVM, support vector machine]
      - [LAD, robust regression, least absolute deviations]
      - [TSP, traveling salesman, travelling salesman]
      - [Legendre transform, Fenchel conjugate, convex conjugate, conjugate]
      - [KKT, Karush-Kuhn-Tucker]
      - [ADMM, alternating direction method of multipliers]
      - [PDHG, Chambolle-Pock, primal-dual hybrid gradient]
      - [conditional gradient, Frank-Wolfe]
      - [column generation, Dantzig-Wolfe]
      - [PEP, performance estimation]
      - [stopping criterion, termination, stopping test, when to stop]
      - [Fermat's rule, optimality condition, optimality]
      - [oracle complexity, complexity lower bound, lower bound]

    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_param: false # or "L, R : float" would repeat its text under each name
    napoleon_use_rtype: false
    toc_object_entries: false
