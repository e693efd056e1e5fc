!> Damped Newton's method for F(x) = 0 with Broyden updates, by reverse communication.
!>
!> Progress is measured by the next correction, J^-1 F(trial), and not by |F|, so that the units of
!> the equations play no part. While full steps contract well, Broyden's update is applied through
!> the stored steps and the Jacobian is reused. Both ideas are from Deuflhard, Newton Methods for
!> Nonlinear Problems, 2004. The matrix stays with the caller, who may keep it dense or sparse.
module hompack_newton
    use hompack_constants, only: answered, finished, ip, need_jacobian, need_value, &
        not_converged, rank_lost, roundoff, wp
    use hompack_geometry, only: inner, largest, length
    implicit none (type, external)
    private
    public :: advance_newton, n_newton_vectors, newton_state, newton_vectors, view_newton_vectors

    integer(ip), parameter :: max_updates = 10, max_refinements = 3
    integer(ip), parameter :: n_newton_vectors = 7 + max_updates

    ! Relative to x: one exact Newton step of the first size leaves an error below the second.
    real(wp), parameter :: near = 1.0e-6_wp, settled = 1.0e-10_wp

    !> Mirrored in hompack_py/_equations/newton.py.
    type, bind(c) :: newton_state
        real(wp) :: tol  !! the iteration does not settle while max |F| is above this and falling
        real(wp) :: residual  !! max |F(x)|
        real(wp) :: trial_residual  !! the caller's max |F(trial)|
        real(wp) :: typical  !! the largest |x| so far, up to 1; below it an entry counts as small
        real(wp) :: damping
        integer(ip) :: request
        integer(ip) :: outcome  !! what became of the request
        integer(ip) :: updates  !! Broyden updates since the last Jacobian
        integer(ip) :: steps  !! accepted so far
        integer(ip) :: refinements  !! tried since x settled
        integer(ip) :: probing  !! nonzero: x has settled, and the trial point is the probe
        integer(ip) :: confirmed  !! nonzero: the probe showed x to be a simple root
    end type newton_state

    type :: newton_vectors
        real(wp), pointer, contiguous :: x(:), trial(:)
        real(wp), pointer, contiguous :: solved(:)  !! the answer: J^-1 F at x or at the trial point
        real(wp), pointer, contiguous :: correction(:)  !! the step being tried, undamped
        real(wp), pointer, contiguous :: leftover(:)  !! what the old Jacobian would correct at x
        real(wp), pointer, contiguous :: last_step(:), scale(:)
        real(wp), pointer, contiguous :: history(:, :)  !! the steps since the last Jacobian
    end type newton_vectors

contains

    function view_newton_vectors(columns) result(v)
        real(wp), intent(inout), target, contiguous :: columns(:, :)  !! (n, n_newton_vectors)
        type(newton_vectors) :: v

        v%x => columns(:, 1)
        v%trial => columns(:, 2)
        v%solved => columns(:, 3)
        v%correction => columns(:, 4)
        v%leftover => columns(:, 5)
        v%last_step => columns(:, 6)
        v%scale => columns(:, 7)
        v%history => columns(:, 8:)
    end function view_newton_vectors

    !> Take in the answer to state%request, which is need_jacobian at first, and leave the next
    !> request or an ending there. Unless x is then confirmed, the caller must judge it.
    subroutine advance_newton(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        logical :: usable

        usable = state%outcome == answered
        if (usable) usable = largest(v%solved) <= huge(1.0_wp)

        if (state%request == need_jacobian) then
            state%request = rank_lost
            if (usable) call begin_newton_step(state, v)
        else if (state%probing /= 0) then
            state%request = finished
            if (usable) call end_probe(state, v)
        else if (state%refinements > 0) then
            call refine(state, v, usable .and. state%trial_residual <= state%tol)
        else if (state%updates > 0) then
            state%request = need_jacobian
            if (usable) call end_broyden_step(state, v)
        else if (usable) then
            call end_newton_step(state, v)
        else
            call try_damping(state, v, state%damping / 4)
        end if
    end subroutine advance_newton

    subroutine begin_newton_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: damping, surprise

        state%typical = min(1.0_wp, max(state%typical, largest(v%x)))
        v%scale = max(abs(v%x), state%typical)
        if (.not. state%typical > 0) v%scale = 1

        ! Two Jacobians' corrections at one point show how fast the Jacobian is changing.
        damping = 1
        if (state%steps > 0 .and. state%damping < 1) then
            surprise = length(v%leftover + v%solved, v%scale) * length(v%solved, v%scale)
            if (surprise > 0) then
                damping = length(v%last_step, v%scale) * length(v%leftover, v%scale) / surprise
                damping = min(1.0_wp, max(damping, state%damping / 10))
            end if
        end if

        v%correction = -v%solved
        state%updates = 0
        if (state%residual > 0) then
            call try_damping(state, v, damping)
        else
            call begin_probe(state, v)
        end if
    end subroutine begin_newton_step

    subroutine try_damping(state, v, damping)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp), intent(in) :: damping

        ! Heavy damping is worth going on with only while it still moves x.
        if (damping >= 1.0e-3_wp .or. damping * relative_size(v%correction, v) >= 0.1_wp) then
            state%damping = damping
            v%trial = v%x + damping * v%correction
            state%request = need_value
        else
            state%request = not_converged
        end if
    end subroutine try_damping

    subroutine end_newton_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: full, contraction, step_size, best_damping
        logical :: better, contracts

        full = length(v%correction, v%scale)
        contraction = length(v%solved, v%scale) / max(full, tiny(full))
        contracts = contraction <= 1 - state%damping / 4
        step_size = relative_size(v%correction, v)
        better = state%trial_residual < state%residual

        if (step_size <= 8 * roundoff .and. .not. state%trial_residual < state%residual / 2) then
            call refine(state, v, better)
        else if (step_size <= near .and. min(state%residual, state%trial_residual) <= state%tol &
                 .and. (contraction * step_size <= settled .or. .not. contracts)) then
            call refine(state, v, better)
        else if (contracts) then
            call accept(state, v)
            v%leftover = -v%solved
            state%request = need_jacobian
            if (state%damping >= 1) call begin_broyden_step(state, v)
        else
            ! The least point of the bound on the contraction that this trial implies.
            best_damping = full * state%damping**2 &
                / (2 * length(v%solved + (1 - state%damping) * v%correction, v%scale))
            if (.not. best_damping > state%damping / 10) best_damping = state%damping / 10
            call try_damping(state, v, min(best_damping, state%damping / 2))
        end if
    end subroutine end_newton_step

    subroutine end_broyden_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        integer :: k

        v%leftover = -v%solved
        v%history(:, state%updates + 1) = v%correction
        do k = 1, state%updates
            v%leftover = v%leftover + along(v%leftover, v%history(:, k), v) * v%history(:, k + 1)
        end do
        if (length(v%leftover, v%scale) < length(v%correction, v%scale)) then
            call accept(state, v)
            call begin_broyden_step(state, v)
        end if
    end subroutine end_broyden_step

    !> Go on without a new Jacobian if the last step contracted well. The final step always has a
    !> new one: an old Jacobian cannot tell a root from a place where F has faded away.
    subroutine begin_broyden_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v

        if (state%updates + 1 == max_updates) return
        if (length(v%leftover, v%scale) > 0.5_wp * length(v%correction, v%scale)) return
        if (relative_size(v%leftover, v) <= near / 10) return
        state%updates = state%updates + 1
        v%history(:, state%updates) = v%correction
        v%correction = v%leftover / (1 - along(v%leftover, v%correction, v))
        call try_damping(state, v, 1.0_wp)
    end subroutine begin_broyden_step

    !> x has settled as a whole, but an entry far smaller than the rest may have few right digits.
    !> Go on with the same factors while such an entry is converging, and not just to 0.
    subroutine refine(state, v, better)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        logical, intent(in) :: better  !! the trial point is to be accepted

        if (better) call accept(state, v)
        if (better .and. state%refinements < max_refinements .and. &
            any(abs(v%solved) > settled * abs(v%x) .and. abs(v%solved) < abs(v%x) / 10)) then
            state%refinements = state%refinements + 1
            v%trial = v%x - v%solved
            state%request = need_value
        else
            call begin_probe(state, v)
        end if
    end subroutine refine

    !> Ask for F a little way off, in a positive direction whose entries are in no simple ratios.
    subroutine begin_probe(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp), parameter :: golden = 0.6180339887498949_wp
        integer :: i

        do i = 1, size(v%x)
            v%trial(i) = v%x(i) + near * v%scale(i) * (1 + mod(i * golden, 1.0_wp)) / 2
        end do
        state%probing = 1
        state%request = need_value
    end subroutine begin_probe

    !> If Newton's step from the probe leads back to x, then F is regular and linear around a zero
    !> there. A function that has faded, underflowed or turned to noise cannot do that.
    subroutine end_probe(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v

        v%solved = v%trial - v%solved - v%x
        if (relative_size(v%solved, v) <= 10 * settled) state%confirmed = 1
    end subroutine end_probe

    subroutine accept(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v

        v%last_step = v%trial - v%x
        v%x = v%trial
        state%residual = state%trial_residual
        state%steps = state%steps + 1
    end subroutine accept

    !> The multiple of `direction` that is nearest to u.
    pure real(wp) function along(u, direction, v)
        real(wp), intent(in) :: u(:), direction(:)
        type(newton_vectors), intent(in) :: v

        along = inner(u, direction, v%scale) / inner(direction, direction, v%scale)
    end function along

    pure real(wp) function relative_size(step, v)
        real(wp), intent(in) :: step(:)
        type(newton_vectors), intent(in) :: v

        relative_size = min(maxval(abs(step) / v%scale), huge(1.0_wp))
    end function relative_size
end module hompack_newton
