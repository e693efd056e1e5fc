!> Damped Newton's method for F(x) = 0 in a box, with Broyden updates, by reverse communication.
!>
!> Progress is measured by the next correction, J^-1 F(trial), and not by |F|, so that the units of
!> the equations play no part. While full steps contract well, Broyden's update is applied through
!> the stored steps and the Jacobian is reused. Both ideas are from Deuflhard, Newton Methods for
!> Nonlinear Problems, 2004. The matrix stays with the caller, who may keep it in any form.
module hompack_newton
    use hompack_constants, only: answered, finished, ip, need_jacobian, need_value, &
        not_converged, rank_lost, roundoff, step_is_wild, wp
    use hompack_geometry, only: largest
    implicit none (type, external)
    private
    public :: advance_newton, n_newton_vectors, newton_state, newton_vectors, view_newton_vectors

    integer(ip), parameter :: n_newton_vectors = 22
    integer(ip), parameter :: max_updates = n_newton_vectors - 10

    ! A Jacobian taken this close to the root, relative to x, serves to the end.
    real(wp), parameter :: near = 1.0e-4_wp
    ! A step beyond this reach, relative to x, is trusted only if F is this nearly linear along it.
    real(wp), parameter :: reach = 4, linear = 0.02_wp
    ! A step that is damped below this is given up, unless it still moves x by a visible share.
    real(wp), parameter :: least_damping = 1.0e-3_wp, visible_move = 0.1_wp
    ! The damping falls by no more than this at once, since the model behind it is only quadratic.
    real(wp), parameter :: steepest_cut = 10
    ! A step that would cross a bound leaves at most this share of the way there.
    real(wp), parameter :: most_left = 0.1_wp
    ! A full step that ends this many corrections from the root is not worth a second chance.
    real(wp), parameter :: hopeless = 100
    ! An old Jacobian is kept while it gains as much for each call as a new one, whose step is
    ! taken to halve the error this many times. However dear, it must still contract.
    real(wp), parameter :: fresh_halvings = 2.5_wp, slowest_contraction = 0.9_wp
    ! Where F is like a power m of the distance, a step goes 1/m of the way and leaves between 1/4
    ! and 1/e of itself. Longer steps then follow, each a little short, since F is flat at the root.
    real(wp), parameter :: power_share = 0.3_wp, power_spread = 0.1_wp, power_step = 0.9_wp

    type, bind(c) :: newton_state
        real(wp) :: accuracy  !! x has settled once the correction is this small, relative to x
        real(wp) :: tol  !! but not while max |F| is above this and the correction shows in x
        real(wp) :: jacobian_cost  !! in values of F
        real(wp) :: resolution  !! the Jacobian says nothing of a step this short, relative to x
        real(wp) :: residual  !! max |F(x)|
        real(wp) :: trial_residual  !! the caller's max |F(trial)|
        real(wp) :: patience  !! the contraction up to which an old Jacobian is kept
        real(wp) :: damping
        real(wp) :: contraction  !! of the last Newton step
        real(wp) :: bend  !! how far F was from linear along it
        real(wp) :: travel  !! since the last Jacobian, relative to x
        real(wp) :: stretch  !! how far the Newton step has been lengthened, or 0
        integer(ip) :: request
        integer(ip) :: outcome  !! what became of the request
        integer(ip) :: updates  !! Broyden updates since the last Jacobian
        integer(ip) :: steps  !! accepted so far
        integer(ip) :: cautious  !! nonzero: give up if the first step is wild; 0: dare it
        integer(ip) :: second_chance  !! nonzero: the trial point corrects a full step that failed
        integer(ip) :: bent  !! nonzero: the box has changed the step being tried
    end type newton_state

    type :: newton_vectors
        real(wp), pointer, contiguous :: x(:), trial(:), lower(:), upper(:)
        real(wp), pointer, contiguous :: typical(:)  !! below this size, an entry counts as small
        real(wp), pointer, contiguous :: solved(:)  !! the answer: J^-1 F at x or at the trial point
        real(wp), pointer, contiguous :: correction(:)  !! the step being tried, undamped
        real(wp), pointer, contiguous :: leftover(:)  !! what the old Jacobian would correct at x
        real(wp), pointer, contiguous :: last_step(:)
        real(wp), pointer, contiguous :: weight(:)  !! one over each unknown's scale
        real(wp), pointer, contiguous :: history(:, :)  !! the steps since the last Jacobian
    end type newton_vectors

contains

    subroutine view_newton_vectors(columns, v)
        real(wp), intent(inout), target, contiguous :: columns(:, :)  !! (n, n_newton_vectors)
        type(newton_vectors), intent(out) :: v

        v%x => columns(:, 1)
        v%trial => columns(:, 2)
        v%lower => columns(:, 3)
        v%upper => columns(:, 4)
        v%typical => columns(:, 5)
        v%solved => columns(:, 6)
        v%correction => columns(:, 7)
        v%leftover => columns(:, 8)
        v%last_step => columns(:, 9)
        v%weight => columns(:, 10)
        v%history => columns(:, 11:)
    end subroutine view_newton_vectors

    !> Take in the answer to state%request, which is need_jacobian at first, and leave the next
    !> request or an ending there. `finished` means that x has settled, and not that it is a root.
    subroutine advance_newton(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        logical :: usable

        usable = state%outcome == answered
        if (usable) usable = largest(v%solved) <= huge(1.0_wp)

        if (state%request == need_jacobian) then
            state%request = rank_lost
            if (usable) call begin_newton_step(state, v)
        else if (state%second_chance /= 0) then
            call end_second_chance(state, v, usable)
        else if (state%stretch > 0) then
            state%request = need_jacobian
            if (usable) call end_stretch(state, v)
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

        v%weight = 1 / max(abs(v%x), v%typical, tiny(1.0_wp))
        ! Two Jacobians' corrections at one point show how fast the Jacobian is changing.
        damping = 1
        if (state%steps > 0 .and. state%damping < 1) then
            surprise = length_of_sum(v%leftover, 1.0_wp, v%solved, v) * length(v%solved, v)
            if (surprise > 0) then
                damping = length(v%last_step, v) * length(v%leftover, v) / surprise
                damping = min(1.0_wp, max(damping, state%damping / steepest_cut))
            end if
        end if

        ! A dear Jacobian is kept for longer.
        if (state%patience <= 0) then
            state%patience = min(0.5_wp**(fresh_halvings / state%jacobian_cost), &
                                 slowest_contraction)
        end if
        v%correction = -v%solved
        state%updates = 0
        state%stretch = 0
        state%travel = 0
        state%request = finished
        if (relative_size(v%correction, v) > roundoff / 2) call try_damping(state, v, damping)
    end subroutine begin_newton_step

    subroutine try_damping(state, v, damping)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp), intent(in) :: damping

        ! Heavy damping is worth going on with only while it still moves x.
        state%request = not_converged
        if (damping < 0.25_wp .and. relative_size(v%correction, v) < state%resolution) return
        if (damping >= least_damping .or. &
            damping * relative_size(v%correction, v) >= visible_move) then
            state%damping = damping
            call try_step(state, v, damping)
        end if
    end subroutine try_damping

    !> An entry that would cross a bound stops short of it, since F is often undefined or flat
    !> there. The slighter the overshoot, the likelier a root on the bound, and the closer it goes.
    subroutine try_step(state, v, multiple)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp), intent(in) :: multiple  !! of the correction
        real(wp) :: bound, overshoot
        integer :: i

        v%trial = v%x + multiple * v%correction
        state%bent = 0
        do i = 1, size(v%x)
            if (v%trial(i) < v%lower(i) .or. v%trial(i) > v%upper(i)) then
                bound = merge(v%lower(i), v%upper(i), v%trial(i) < v%lower(i))
                overshoot = (v%trial(i) - bound) / (v%trial(i) - v%x(i))
                if (abs(v%trial(i) - bound) * v%weight(i) > state%accuracy) state%bent = 1
                v%trial(i) = bound + min(most_left, overshoot) * (v%x(i) - bound)
            end if
        end do
        state%request = need_value
    end subroutine try_step

    subroutine end_newton_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: full
        logical :: contracts

        full = length(v%correction, v)
        state%contraction = length(v%solved, v) / full
        state%bend = length_of_sum(v%solved, 1 - state%damping, v%correction, v) / full
        contracts = state%contraction <= 1 - state%damping / merge(4, 100, state%bent == 0)

        if (contracts .and. .not. is_wild(state, v)) then
            call accept(state, v)
            v%leftover = -v%solved
            state%request = need_jacobian
            if (state%damping >= 1 .and. state%bent == 0) call go_on(state, v)
        else if (relative_size(v%correction, v) <= state%accuracy) then
            if (state%trial_residual < state%residual) call accept(state, v)
            state%request = finished
        else if (state%damping >= 1 .and. state%contraction < hopeless .and. &
                 all(v%lower <= v%trial - v%solved .and. v%trial - v%solved <= v%upper)) then
            ! A step across a curved valley may be right, though it ends high on the far side.
            v%trial = v%trial - v%solved
            state%second_chance = 1
        else
            call shorten(state, v)
        end if
    end subroutine end_newton_step

    subroutine end_second_chance(state, v, usable)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        logical, intent(in) :: usable

        state%second_chance = 0
        if (usable .and. &
            length(v%solved, v) <= linear / 20 * length(v%correction, v)) then
            call accept(state, v)
            state%request = need_jacobian
        else
            call shorten(state, v)
        end if
    end subroutine end_second_chance

    subroutine shorten(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: damping

        state%request = step_is_wild
        if (state%steps == 0 .and. state%contraction > 1 - state%damping / 4) then
            if (is_wild(state, v)) return
        end if
        ! The least point of the bound on the contraction that the trial implies.
        damping = state%damping**2 / (2 * state%bend)
        if (.not. damping > state%damping / steepest_cut) damping = state%damping / steepest_cut
        call try_damping(state, v, min(damping, state%damping / 2))
    end subroutine shorten

    pure logical function is_wild(state, v)
        type(newton_state), intent(in) :: state
        type(newton_vectors), intent(in) :: v

        is_wild = state%damping * relative_size(v%correction, v) > reach .and. &
            state%bend > linear * state%damping .and. (state%steps > 0 .or. state%cautious /= 0)
    end function is_wild

    !> After a full step, finish or choose another that needs no new Jacobian.
    subroutine go_on(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: left, share

        left = relative_size(v%leftover, v)
        share = along(v%leftover, v%correction, v)
        if (left <= near / 10 .and. state%travel > near) then
            ! Checking the answer takes three digits' worth of steps with these factors, twice.
            if (state%contraction > 0.1_wp) return
            if ((2 * state%contraction)**(state%jacobian_cost / 2) > 1.0e-3_wp) return
        end if

        if (left <= roundoff .or. (left <= state%accuracy .and. state%residual <= state%tol)) then
            state%request = finished
        else if (state%updates == 0 .and. abs(share - power_share) < power_spread .and. &
                 share > 0.99_wp * state%contraction) then
            state%stretch = power_step
            call try_step(state, v, state%stretch)
        else if (state%updates + 1 < max_updates .and. (share < -0.5_wp .or. &
                 length(v%leftover, v) <= state%patience * length(v%correction, v))) then
            ! A step that overshoots, as at an infinite slope, has bracketed the root.
            state%updates = state%updates + 1
            v%history(:, state%updates) = v%correction
            v%correction = v%leftover / (1 - share)
            call try_step(state, v, 1.0_wp)
        end if
    end subroutine go_on

    subroutine end_stretch(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        real(wp) :: gain

        gain = length(v%solved, v) / length(v%leftover, v)
        if (gain > 0.5_wp .or. inner(v%solved, v%leftover, v) > 0) return
        call accept(state, v)
        v%leftover = -v%solved
        if (gain > 0.1_wp) call try_step(state, v, state%stretch)
    end subroutine end_stretch

    subroutine end_broyden_step(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v
        integer :: k

        v%leftover = -v%solved
        v%history(:, state%updates + 1) = v%correction
        do k = 1, state%updates
            v%leftover = v%leftover + along(v%leftover, v%history(:, k), v) * v%history(:, k + 1)
        end do
        if (length(v%leftover, v) < length(v%correction, v)) then
            call accept(state, v)
            if (state%bent == 0) call go_on(state, v)
        end if
    end subroutine end_broyden_step

    subroutine accept(state, v)
        type(newton_state), intent(inout) :: state
        type(newton_vectors), intent(inout) :: v

        v%last_step = v%trial - v%x
        v%x = v%trial
        state%travel = state%travel + relative_size(v%last_step, v)
        state%residual = state%trial_residual
        state%steps = state%steps + 1
    end subroutine accept

    pure real(wp) function inner(a, b, v)
        real(wp), intent(in), contiguous :: a(:), b(:)
        type(newton_vectors), intent(in) :: v

        inner = sum((a * v%weight) * (b * v%weight))
    end function inner

    pure real(wp) function length(u, v)
        real(wp), intent(in), contiguous :: u(:)
        type(newton_vectors), intent(in) :: v

        length = sqrt(inner(u, u, v))
        if (.not. (length > 1.0e-140_wp .and. length < 1.0e140_wp)) length = norm2(u * v%weight)
    end function length

    !> That of a + c b, with no temporary array, whose allocation could fail unchecked.
    pure real(wp) function length_of_sum(a, c, b, v) result(length)
        real(wp), intent(in), contiguous :: a(:), b(:)
        real(wp), intent(in) :: c
        type(newton_vectors), intent(in) :: v

        length = sqrt(sum(((a + c * b) * v%weight)**2))
        if (.not. (length > 1.0e-140_wp .and. length < 1.0e140_wp)) then
            length = norm2((a + c * b) * v%weight)
        end if
    end function length_of_sum

    !> The multiple of `direction` that is nearest to u.
    pure real(wp) function along(u, direction, v)
        real(wp), intent(in), contiguous :: u(:), direction(:)
        type(newton_vectors), intent(in) :: v

        along = inner(u, direction, v) / inner(direction, direction, v)
    end function along

    pure real(wp) function relative_size(step, v)
        real(wp), intent(in), contiguous :: step(:)
        type(newton_vectors), intent(in) :: v

        relative_size = min(maxval(abs(step) / max(abs(v%x), v%typical)), huge(1.0_wp))
    end function relative_size
end module hompack_newton
