!> All that the tracker knows about a curve. The caller owns the memory.
!>
!> A point is w = (lambda, x), lambda first. The records are interoperable, and generate.py
!> declares them for the other side.
module hompack_records
    use hompack_constants, only: ip, wp
    implicit none (type, external)
    private
    public :: curve_scalars, curve_vectors, landing_state, linearisation, step_options, step_state
    public :: n_curve_vectors, view_curve_vectors

    type, bind(c) :: step_options
        real(wp) :: rtol, atol  !! a correction z ends the step once |z| <= rtol |w| + atol
        real(wp) :: ideal_contraction, ideal_residual, ideal_distance  !! sspar(1:3)
        real(wp) :: h_min, h_max  !! sspar(4:5), bounds on the step
        real(wp) :: b_min, b_max  !! sspar(6:7), bounds on the step over the last chord
        real(wp) :: order  !! sspar(8)
        real(wp) :: branch_step  !! guarded: the longest step that may cross a branch point
        real(wp) :: kink_step  !! guarded: a turn that is still sharp at this step is a kink in rho
        real(wp) :: lambda_end  !! guarded: where the curve is to end
        integer(ip) :: max_corrections
        integer(ip) :: guarded  !! nonzero: apply hompack_guards
        integer(ip) :: from_below  !! guarded, nonzero: approach lambda_end without reaching it
        integer(ip) :: keep_first_reference  !! nonzero: orient the first step as FIXPNF does
        integer(ip) :: keeps_scale  !! guarded, nonzero: the caller sets v%scale before each step
    end type step_options

    type, bind(c) :: step_state
        real(wp) :: h  !! the step to try
        real(wp) :: chord  !! |y - y_old|
        real(wp) :: arclength  !! the sum of the chords
        real(wp) :: h_rejected  !! the last h rejected in this step, or 0
        real(wp) :: z_norms(2), rho_norms(2)  !! from this attempt's first two corrections
        integer(ip) :: request  !! the request being answered; any other value between steps
        integer(ip) :: corrections  !! made in this attempt
        integer(ip) :: nfe  !! linearisations requested
        integer(ip) :: has_tangent  !! nonzero once t is known
        integer(ip) :: has_chord  !! nonzero once y_old and t_old are known
        integer(ip) :: orientation  !! guarded: the curve's sign of det [t; D rho], 0 if unknown
        integer(ip) :: branch_points  !! guarded: how many have been crossed
    end type step_state

    type, bind(c) :: landing_state
        real(wp) :: rtol, atol
        real(wp) :: g  !! the caller's answer to need_target
        real(wp) :: s_before, s_beyond, s  !! a bracket on the cubic, and the trial within it
        real(wp) :: g_before, g_beyond  !! g at the bracket's ends, or a fraction of it
        real(wp) :: g_latest, g_previous, g_opposite
        integer(ip) :: request
        integer(ip) :: searches, corrections
        integer(ip) :: end_moved  !! -1 or 1: the end of the bracket that moved last
        integer(ip) :: on_lambda  !! nonzero: g = lambda - 1, tested as FIXPNF does
    end type landing_state

    !> The scalar part of the answer to need_tangent and need_correction.
    type, bind(c) :: linearisation
        real(wp) :: rho_norm
        integer(ip) :: outcome  !! answered, outside_domain or singular
        integer(ip) :: orientation  !! the sign of det [tangent; D rho]
    end type linearisation

    type, bind(c) :: curve_scalars
        type(step_options) :: options
        type(step_state) :: state
        type(landing_state) :: landing
        type(linearisation) :: answer
    end type curve_scalars

    integer(ip), parameter :: n_curve_vectors = 15

    !> Names for the columns of the caller's array.
    type :: curve_vectors
        real(wp), pointer, contiguous :: y(:), t(:)  !! the last point and its unit tangent
        real(wp), pointer, contiguous :: y_old(:), t_old(:)  !! the ones before
        real(wp), pointer, contiguous :: w(:)  !! where the request is to be answered
        real(wp), pointer, contiguous :: reference(:)  !! the tangent must not point against this
        real(wp), pointer, contiguous :: tangent(:), z(:)  !! the answer
        real(wp), pointer, contiguous :: predicted(:), corrected_once(:)
        real(wp), pointer, contiguous :: scale(:)  !! lengths are |v / scale|; all 1 if unguarded
        real(wp), pointer, contiguous :: typical(:)  !! guarded: below this size, x counts as small
        real(wp), pointer, contiguous :: latest(:), previous(:), opposite(:)  !! the landing's
    end type curve_vectors

contains

    subroutine view_curve_vectors(columns, v)
        real(wp), intent(inout), target, contiguous :: columns(:, :)  !! (n + 1, n_curve_vectors)
        type(curve_vectors), intent(out) :: v

        v%y => columns(:, 1)
        v%t => columns(:, 2)
        v%y_old => columns(:, 3)
        v%t_old => columns(:, 4)
        v%w => columns(:, 5)
        v%reference => columns(:, 6)
        v%tangent => columns(:, 7)
        v%z => columns(:, 8)
        v%predicted => columns(:, 9)
        v%corrected_once => columns(:, 10)
        v%scale => columns(:, 11)
        v%typical => columns(:, 12)
        v%latest => columns(:, 13)
        v%previous => columns(:, 14)
        v%opposite => columns(:, 15)
    end subroutine view_curve_vectors
end module hompack_records
