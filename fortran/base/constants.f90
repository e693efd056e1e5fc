!> The working precision, and the statuses that pass between the core and its caller.
module hompack_constants
    use, intrinsic :: iso_c_binding, only: c_double, c_int
    implicit none (type, external)
    private

    integer, parameter, public :: wp = c_double
    integer, parameter, public :: ip = c_int
    real(wp), parameter, public :: roundoff = epsilon(1.0_wp)

    ! Requests: the caller answers, then calls again.
    integer(ip), parameter, public :: need_tangent = 1  ! linearise at w; only the tangent is read
    integer(ip), parameter, public :: need_correction = 2  ! linearise at w
    integer(ip), parameter, public :: need_target = 3  ! evaluate g at w
    integer(ip), parameter, public :: need_value = 4  ! evaluate F at the trial point
    integer(ip), parameter, public :: need_jacobian = 5  ! factorise F' at x

    ! Endings.
    integer(ip), parameter, public :: finished = 6
    integer(ip), parameter, public :: request_raised = 7  ! HOMPACK90's "crash"
    integer(ip), parameter, public :: rank_lost = 8
    integer(ip), parameter, public :: not_converged = 9
    integer(ip), parameter, public :: step_is_wild = 10
    integer(ip), parameter, public :: ray_found = 11

    ! What became of a request.
    integer(ip), parameter, public :: answered = 0
    integer(ip), parameter, public :: outside_domain = 1
    integer(ip), parameter, public :: singular = 2
    integer(ip), parameter, public :: no_workspace = 3  ! an allocation failed
end module hompack_constants
