project(
  'hompack-py',
  'c',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'fortran_std=f2018'],
)

if not add_languages('fortran', required: false, native: false)
  error(
    '''hompack-py needs a Fortran compiler to build from source, and none was found.
    Debian, Ubuntu:  sudo apt-get install gfortran
    Fedora:          sudo dnf install gcc-gfortran
    macOS:           brew install gcc
    conda:           conda install -c conda-forge fortran-compiler''',
  )
endif

add_project_arguments(
  meson.get_compiler('fortran').get_supported_arguments(
    '-frecursive', # no static local arrays, so that solves may run in threads
    '-ffp-contract=off', # the same steps with and without fused multiply-add
    '-flto=auto', # short vector operations are inlined across modules
    '-fno-semantic-interposition',
    '-finline-limit=1000',
    '-fopenmp-simd', # vectorised reductions; no OpenMP run time is linked
  ),
  language: 'fortran',
)

fortran_base = files(
  'fortran/base/constants.f90',
  'fortran/base/geometry.f90',
  'fortran/base/lapack.f90',
  'fortran/base/records.f90',
)
fortran_tracker = files(
  'fortran/tracker/guards.f90',
  'fortran/tracker/landing.f90',
  'fortran/tracker/linearisation.f90',
  'fortran/tracker/stepnx.f90',
  'fortran/tracker/stepper.f90',
)
fortran_solvers = files(
  'fortran/intervals/enclosures.f90',
  'fortran/intervals/extended.f90',
  'fortran/intervals/interval_bindings.f90',
  'fortran/intervals/interval_tape.f90',
  'fortran/intervals/intervals.f90',
  'fortran/intervals/krawczyk.f90',
  'fortran/intervals/subdivision.f90',
  'fortran/polynomials/complex_tape.f90',
  'fortran/polynomials/count_bindings.f90',
  'fortran/polynomials/endgame.f90',
  'fortran/polynomials/groebner.f90',
  'fortran/polynomials/halting.f90',
  'fortran/polynomials/macaulay.f90',
  'fortran/polynomials/monomials.f90',
  'fortran/polynomials/path_bindings.f90',
  'fortran/polynomials/projective.f90',
  'fortran/solvers/assembly.f90',
  'fortran/solvers/bindings.f90',
  'fortran/solvers/colouring.f90',
  'fortran/solvers/complementarity.f90',
  'fortran/solvers/dense.f90',
  'fortran/solvers/elimination.f90',
  'fortran/solvers/lemke.f90',
  'fortran/solvers/newton.f90',
  'fortran/tape/joins.f90',
  'fortran/tape/operators.f90',
  'fortran/tape/special.f90',
  'fortran/tape/sweeps.f90',
  'fortran/tape/tape.f90',
)

py = import('python').find_installation(pure: false)
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
f2py_include = run_command(py, '-c', 'import numpy.f2py as f; print(f.get_include())', check: true).stdout().strip()

# The tracker, through f2py.

wrapper = custom_target(
  input: 'fortran/tracker/stepnx.pyf',
  output: 'stepnxmodule.c',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '--quiet', '--build-dir', '@OUTDIR@'],
)

# Meson refuses to name a file in a virtual environment inside the source tree.
f2py_runtime = custom_target(
  output: 'fortranobject.c',
  command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', f2py_include / 'fortranobject.c', '@OUTPUT@'],
)

py.extension_module(
  'stepnx',
  wrapper,
  f2py_runtime,
  fortran_base,
  fortran_tracker,
  c_args: ['-I' + numpy_include, '-I' + f2py_include],
  link_language: 'fortran',
  subdir: 'hompack_py/_core',
  install: true,
)

# The rest, and the loops that drive it, through Cython.

declarations = custom_target(
  input: ['fortran/generate.py', fortran_base, fortran_tracker, fortran_solvers],
  output: 'layout.pxi',
  command: [py, '@INPUT0@', '@OUTPUT@'],
)

driver = custom_target(
  input: ['hompack_py/_core/native.pyx', declarations],
  output: 'native.c',
  depfile: 'native.c.dep',
  command: [py, '-m', 'cython', '--depfile', '-I', '@OUTDIR@', '--module-name', 'hompack_py._core.native', '@INPUT0@', '-o', '@OUTPUT@'],
)

py.extension_module(
  'native',
  driver,
  fortran_base,
  fortran_solvers,
  c_args: ['-I' + numpy_include, '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION'],
  link_language: 'fortran',
  subdir: 'hompack_py/_core',
  install: true,
)

# Ask for the sources by kind, so that no cache or stray file is installed.
sources = run_command(
  py,
  '-c',
  'import pathlib; print(*(p.as_posix() for p in sorted(pathlib.Path("hompack_py").rglob("*")) if p.suffix in (".py", ".pyi", ".json", ".typed")), sep="\\n")',
  check: true,
).stdout().split()
py.install_sources(sources, preserve_path: true)
