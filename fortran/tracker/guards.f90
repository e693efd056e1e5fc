!> The checks that keep a step on its own curve, which HOMPACK90 does not make.
!>
!> Along a regular curve det [t; D rho] keeps one sign, so a change means that the step has turned
!> round or jumped to a neighbour. A jump that keeps the sign shows as a sharp turn, a long
!> correction or a slow one. See Allgower and Georg, Numerical Continuation Methods, 1990.
!> No check reads the size of rho, so its units do not matter.
module hompack_guards
    use hompack_constants, only: wp
    use hompack_geometry, only: inner, length, separation
    use hompack_records, only: curve_vectors, linearisation, step_options, step_state
    implicit none (type, external)
    private
    public :: check_arrival, guarded_step_size, guarded_tolerance, is_wandering
    public :: limit_overshoot, rescale, smallest_guarded_step

    ! A step beyond one of these limits is rejected, and the next aims at a fraction of each.
    real(wp), parameter :: max_turn = 0.6_wp  ! radians between tangents
    real(wp), parameter :: max_drift = 0.25_wp  ! the whole correction over the step
    real(wp), parameter :: max_contraction = 0.5_wp  ! a correction over the one before
    real(wp), parameter :: aim = 0.4_wp

    real(wp), parameter :: smallest_guarded_step = 1.0e-12_wp

contains

    !> Measure x against its own size, so that the cost of a distance is its logarithm and does
    !> not depend on n. From below, measure lambda against what is left of it.
    subroutine rescale(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(inout) :: v
        real(wp) :: n

        n = real(size(v%y) - 1, wp)
        if (options%keeps_scale == 0) then
            v%scale(1) = max(1.0_wp, abs(v%y(1)))
            if (options%from_below /= 0) v%scale(1) = options%lambda_end - v%y(1)
            v%scale(2:) = v%typical(2:) * max(sqrt(n), length(v%y(2:), v%typical(2:)))
        end if

        v%t = v%t / length(v%t, v%scale)
        if (state%has_chord /= 0) then
            v%t_old = v%t_old / length(v%t_old, v%scale)
            state%chord = separation(v%y, v%y_old, v%scale)
        end if
    end subroutine rescale

    !> Aim just past the end, or just short of it from below: rho may be wild further on.
    subroutine limit_overshoot(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(curve_vectors), intent(in) :: v
        real(wp) :: remaining

        if (v%t(1) <= 0 .or. v%y(1) >= options%lambda_end) return
        remaining = (options%lambda_end - v%y(1)) / v%t(1)
        if (options%from_below /= 0) then
            state%h = min(state%h, 0.8_wp * remaining)
        else
            state%h = min(state%h, 1.1_wp * remaining + 0.01_wp)
        end if
    end subroutine limit_overshoot

    !> A point known to less than the step's length would leave the next prediction to chance.
    pure real(wp) function guarded_tolerance(tolerance, h)
        real(wp), intent(in) :: tolerance  !! the caller's
        real(wp), intent(in) :: h

        guarded_tolerance = min(tolerance, max(0.01_wp * h, 1.0e-5_wp * tolerance))
    end function guarded_tolerance

    !> Whether a corrector that has not yet converged is going too far or too slowly.
    pure logical function is_wandering(options, state, z_norm)
        type(step_options), intent(in) :: options
        type(step_state), intent(in) :: state
        real(wp), intent(in) :: z_norm  !! the latest correction's length

        if (state%h <= options%kink_step) then
            is_wandering = .false.
        else if (state%corrections > 1) then
            is_wandering = .not. z_norm <= state%z_norms(1) &
                * max_contraction**(state%corrections - 1)
        else
            is_wandering = state%orientation /= 0 .and. .not. z_norm <= max_drift * state%h
        end if
    end function is_wandering

    !> Decide whether the converged point v%w lies on the curve being followed.
    subroutine check_arrival(options, state, answer, v, sound)
        type(step_options), intent(in) :: options
        type(step_state), intent(inout) :: state
        type(linearisation), intent(in) :: answer
        type(curve_vectors), intent(inout) :: v
        logical, intent(out) :: sound
        real(wp) :: chord
        logical :: at_kink, straight

        ! No shorter step would resolve a kink, so any turn passes there. A jump in rho does not.
        chord = separation(v%w, v%y, v%scale)
        at_kink = state%h <= options%kink_step .and. chord <= 100 * options%kink_step

        if (.not. chord > 0) then
            sound = .false.
        else if (options%from_below /= 0 .and. v%w(1) >= options%lambda_end) then
            sound = .false.
        else if (state%orientation == 0) then
            sound = .true.  ! leaving a singular start, there is nothing to compare with
            state%orientation = answer%orientation
        else if (answer%orientation == state%orientation) then
            sound = at_kink .or. (turn(v) <= max_turn .and. drift(options, state, v) <= max_drift)
        else
            ! The sign also changes at a branch point, but there the curve runs straight through.
            straight = turn(v) <= 0.02_wp .and. drift(options, state, v) <= 0.002_wp
            sound = at_kink .or. (straight .and. state%h <= options%branch_step)
            if (sound .and. straight) then
                state%orientation = answer%orientation
                state%branch_points = state%branch_points + 1
            else if (sound) then
                v%tangent = -v%tangent  ! a kink of more than a right angle
            end if
        end if
    end subroutine check_arrival

    !> The next step. The turn grows like h; drift and contraction like h**2 or faster.
    pure real(wp) function guarded_step_size(options, state, v) result(h)
        type(step_options), intent(in) :: options
        type(step_state), intent(in) :: state
        type(curve_vectors), intent(in) :: v
        real(wp) :: contraction, excess

        contraction = 0
        if (state%corrections > 1) contraction = state%z_norms(2) / state%z_norms(1)
        excess = max(turn(v) / (aim * max_turn), sqrt(contraction / (aim * max_contraction)), &
                     sqrt(drift(options, state, v) / (aim**2 * max_drift)))
        h = min(state%h / min(max(excess, 1 / options%b_max), 2.0_wp), options%h_max)
        if (state%h_rejected > 0) h = min(h, state%h)
        h = max(h, smallest_guarded_step)
    end function guarded_step_size

    pure real(wp) function turn(v)
        type(curve_vectors), intent(in) :: v

        turn = acos(min(inner(v%t, v%tangent, v%scale), 1.0_wp))
    end function turn

    !> How wrong the prediction was. Its lambda is also measured against the gap to the end, since
    !> a curve that hugs the end could otherwise cross it and return unseen.
    pure real(wp) function drift(options, state, v)
        type(step_options), intent(in) :: options
        type(step_state), intent(in) :: state
        type(curve_vectors), intent(in) :: v
        real(wp) :: gap

        gap = max(abs(options%lambda_end - v%y(1)), abs(options%lambda_end - v%w(1)), &
                  1.0e-6_wp * v%scale(1))
        drift = max(separation(v%w, v%predicted, v%scale) / state%h, &
                    abs(v%w(1) - v%predicted(1)) / (2 * gap))
    end function drift
end module hompack_guards
