project(
  'hompack-py',
  'c',
  version: '0.1.0',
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
    '-fopenmp-simd', # vectorised reductions; no OpenMP run time is linked
  ),
  language: 'fortran',
)

py = import('python').find_installation(pure: false)
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
f2py_include = run_command(py, '-c', 'import numpy.f2py as f; print(f.get_include())', check: true).stdout().strip()

wrapper = custom_target(
  input: 'fortran/core.pyf',
  output: '_coremodule.c',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '--quiet', '--build-dir', '@OUTDIR@'],
)

# Meson refuses to name a file in a virtual environment inside the source tree.
f2py_runtime = custom_target(
  output: 'fortranobject.c',
  command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', f2py_include / 'fortranobject.c', '@OUTPUT@'],
)

py.extension_module(
  '_core',
  wrapper,
  f2py_runtime,
  'fortran/assembly.f90',
  'fortran/bindings.f90',
  'fortran/colouring.f90',
  'fortran/constants.f90',
  'fortran/dense.f90',
  'fortran/geometry.f90',
  'fortran/guards.f90',
  'fortran/landing.f90',
  'fortran/lapack.f90',
  'fortran/newton.f90',
  'fortran/records.f90',
  'fortran/stepper.f90',
  c_args: ['-I' + numpy_include, '-I' + f2py_include],
  link_language: 'fortran',
  subdir: 'hompack_py',
  install: true,
)

install_subdir(
  'hompack_py',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: [
    '__pycache__',
    '_complementarity/__pycache__',
    '_equations/__pycache__',
    '_judge/__pycache__',
    '_multistart/__pycache__',
    '_problem/__pycache__',
    '_tracking/__pycache__',
    '_tracking/twin/__pycache__',
    'homotopies/__pycache__',
    'hompack/__pycache__',
    'paper/__pycache__',
  ],
)
