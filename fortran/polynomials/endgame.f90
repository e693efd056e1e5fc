!> Follow a path of H = F + sigma G from a root of G, and say how it ends at sigma = 0.
!>
!> It goes on until Newton's method can finish it, or until rounding hides its motion. Close or huge
!> roots look singular or infinite until late, and may still do so then: the caller has to judge.
!> The last unknowns, one for each group, are those that vanish at infinity.
module hompack_endgame
    use hompack_complex_tape, only: bound_values, homotopy, length, linearise, size_of
    use hompack_constants, only: ip, roundoff, wp
    use hompack_projective, only: advance, correct, path_point, recentre, survey
    implicit none (type, external)
    private
    public :: follow_path

    integer(ip), parameter :: regular = 0, singular_end = 1, infinite = 2, failed = 3, paused = 4

    integer(ip), parameter :: most_steps = 5000, most_turns = 128, samples = 8
    integer(ip), parameter :: steps_per_turn = 100
    integer(ip), parameter :: stalled = 200  !! steps in which tau has not fallen by 1
    complex(wp), parameter :: deepest = (-650.0_wp, 0.0_wp), origin = (0.0_wp, 0.0_wp)
    !> Noise over speed: where the path is given up, and the two depths at which it is circled.
    real(wp), parameter :: hidden = 0.03_wp, circled(2) = [1.0e-5_wp, 1.0e-9_wp]
    real(wp), parameter :: remote = 1.0e-60_wp  !! the inverse of the largest root, in its units
    real(wp), parameter :: unmoved = 1.0e-9_wp  !! a first step that rounding would soon hide
    real(wp), parameter :: vague = 1.0e-4_wp  !! with a larger error, no end is seen to be infinite

contains

    subroutine follow_path(h, point, tau, pause_at, tolerance, may_be_regular, z, error, ending)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(inout) :: point(:)  !! on the path: the first, and then the last
        real(wp), intent(inout) :: tau  !! of that point, and infinite at the root of G
        !> If this tau is finite, the path pauses beyond it, and also before it would be circled.
        real(wp), intent(in) :: pause_at
        real(wp), intent(in) :: tolerance
        logical, intent(in) :: may_be_regular
        complex(wp), intent(out) :: z(:)  !! the end
        real(wp), intent(out) :: error
        integer(ip), intent(out) :: ending
        type(path_point) :: p, marks(2), trail(3)
        real(wp) :: speed, before, milestone
        integer(ip) :: step, k
        logical :: is_sound

        ending = failed
        error = 0
        z = point
        if (tau > huge(tau)) then
            call leave_start(h, point, p, is_sound)
            if (.not. is_sound) return
        else
            call resume(h, point, tau, p)
        end if
        marks = p
        trail = p
        milestone = p%tau%re
        do step = 1, most_steps
            speed = p%speed
            before = p%tau%re
            if (pause_at > deepest%re .and. before < 0) then
                if (before < pause_at .or. p%noise > circled(2) * speed) ending = paused
                if (ending == paused) exit
            end if
            call advance(h, p, deepest, tolerance, is_sound)
            if (.not. is_sound) exit
            call recentre(h, p)
            ! Towards a regular end, the speed falls as sigma does.
            if (may_be_regular .and. log(speed / p%speed) > 0.9_wp * (before - p%tau%re)) then
                call finish_by_newton(h, p, z, error, is_sound)
                if (is_sound) ending = regular
                if (is_sound) exit
            end if
            do k = 1, 2
                if (p%noise <= circled(k) * p%speed) marks(k) = p
            end do
            if (p%noise <= circled(1) * p%speed .and. p%tau%re < trail(3)%tau%re - 2) then
                trail(:2) = trail(2:)
                trail(3) = p
            end if
            if (any(size_of(p%z(h%t%m + 1:)) < remote) .and. is_diverging(h, trail)) exit
            if (.not. p%noise < hidden * p%speed .or. p%tau%re <= deepest%re) exit
            if (mod(step, stalled) == 0) then
                if (p%tau%re > milestone - 1) exit
                milestone = p%tau%re
            end if
        end do
        point = p%z
        tau = p%tau%re
        if (ending /= failed) return
        if (is_diverging(h, trail)) then
            ending = infinite
        else
            call finish_by_circles(h, marks, tolerance, z, error, ending)
        end if
    end subroutine follow_path

    pure subroutine resume(h, z, tau, p)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(in) :: z(:)
        real(wp), intent(in) :: tau
        type(path_point), intent(out) :: p
        real(wp) :: distance

        p = path_point(z, 0 * z, cmplx(tau, 0, wp), 0, 0, 0 * real(z), 1)
        h%patch = z
        call correct(h, p%z, exp(p%tau), distance)
        call survey(h, p)
        call recentre(h, p)
    end subroutine resume

    !> From a sigma so large that the root of G is well within the reach of Newton's method, and yet
    !> so small that the path is seen to move. F may be decades larger at one root than at another.
    pure subroutine leave_start(h, z, p, is_sound)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(in) :: z(:)
        type(path_point), intent(out) :: p
        logical, intent(out) :: is_sound
        real(wp) :: first, second, tau
        logical :: has_risen

        tau = 5
        has_risen = .false.
        do while (abs(tau) < abs(deepest))
            p = path_point(z, 0 * z, cmplx(tau, 0, wp), 0, 0, 0 * real(z), 1)
            call recentre(h, p)
            call correct(h, p%z, exp(p%tau), first)
            call correct(h, p%z, exp(p%tau), second)
            is_sound = first < 0.01_wp .and. second <= 0.003_wp * first + 100 * roundoff
            if (is_sound .and. (has_risen .or. first > unmoved)) exit
            has_risen = .not. is_sound
            tau = tau + merge(3, -6, has_risen)
        end do
        call correct(h, p%z, exp(p%tau), first)
        call survey(h, p)
        call recentre(h, p)
    end subroutine leave_start

    !> Sound if the tangent points at the end, and Newton's method converges quadratically there.
    pure subroutine finish_by_newton(h, p, z, error, is_sound)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(in) :: p
        complex(wp), intent(out) :: z(:)
        real(wp), intent(out) :: error
        logical, intent(out) :: is_sound
        type(path_point) :: last
        real(wp) :: distance, limit
        integer(ip) :: k

        z = p%z - p%velocity
        limit = 0.1_wp * p%speed
        last = p
        do k = 1, 8
            call correct(h, z, origin, distance)
            call survey(h, last)
            error = 4 * last%noise
            is_sound = distance <= max(limit, error) .and. last%noise <= 2 * p%noise
            if (distance <= error .or. .not. is_sound) return
            limit = distance * 0.02_wp
        end do
    end subroutine finish_by_newton

    !> Whether some group's last unknown keeps falling like one power of sigma.
    pure logical function is_diverging(h, trail)
        type(homotopy), intent(in) :: h
        type(path_point), intent(in) :: trail(3)
        complex(wp) :: powers(3)
        integer(ip) :: j, k

        is_diverging = .false.
        if (trail(1)%tau%re >= 0 .or. trail(1)%tau%re <= trail(2)%tau%re) return
        do k = h%t%m + 1, h%n
            powers = [(trail(j)%velocity(k) / trail(j)%z(k), j = 1, 3)]
            is_diverging = is_diverging .or. &
                           all(size_of(powers - powers(3)%re) < 0.05_wp * powers(3)%re)
        end do
    end function is_diverging

    !> The deeper circle is the likelier to enclose nothing else, and the other the more accurate.
    subroutine finish_by_circles(h, marks, tolerance, z, error, ending)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(in) :: marks(2)
        real(wp), intent(in) :: tolerance
        complex(wp), intent(inout) :: z(:)
        real(wp), intent(out) :: error
        integer(ip), intent(out) :: ending
        complex(wp) :: other(h%n)
        real(wp) :: bounds(h%n), other_error

        ending = failed
        h%patch = marks(1)%z
        call average_round(h, marks(1), tolerance, z, error)
        if (.not. error < 1) return
        if (any(size_of(z(h%t%m + 1:)) <= error)) then
            if (error < vague) ending = infinite
            return
        end if
        call average_round(h, marks(2), tolerance, other, other_error)
        if (other_error < error .and. length(other - z) <= error) then
            z = other
            error = other_error
        end if
        call linearise(h, z, origin)
        call bound_values(h, error, bounds)
        ending = merge(singular_end, failed, all(size_of(h%f) <= 4 * bounds))
    end subroutine finish_by_circles

    !> Cauchy's integral: the end is the mean of the path round it, in as many turns as close it.
    subroutine average_round(h, start, tolerance, z, error)
        type(homotopy), intent(inout) :: h
        type(path_point), intent(in) :: start
        real(wp), intent(in) :: tolerance
        complex(wp), intent(out) :: z(:)
        real(wp), intent(out) :: error  !! huge, if it does not close
        real(wp), parameter :: arc = 2 * acos(-1.0_wp) / samples
        type(path_point) :: p
        complex(wp) :: first(h%n), halves(h%n, 0:1), goal, shifts(h%n)
        real(wp) :: distance, norms(h%n)
        integer(ip) :: k, steps
        logical :: has_moved

        p = start
        shifts = 0
        norms = 0
        do k = 1, h%n  ! into the patch, which need not be the start's own
            shifts(h%groups(k)) = shifts(h%groups(k)) + conjg(h%patch(k)) * p%z(k)
            norms(h%groups(k)) = norms(h%groups(k)) + abs(h%patch(k))**2
        end do
        p%z = p%z * norms(h%groups) / shifts(h%groups)
        call correct(h, p%z, exp(p%tau), distance)
        call correct(h, p%z, exp(p%tau), distance)
        call survey(h, p)
        first = p%z
        z = first
        halves = 0
        error = huge(error)
        steps = 0
        do k = 1, samples * min(most_turns, h%paths)
            goal = start%tau + cmplx(0, k * arc, wp)
            do while (p%tau%im < goal%im)
                call advance(h, p, goal, tolerance, has_moved)
                steps = steps + 1
                if (.not. has_moved) return
                if (steps > min(most_steps, steps_per_turn * (1 + k / samples))) return
            end do
            call correct(h, p%z, exp(p%tau), distance)
            halves(:, mod(k, 2)) = halves(:, mod(k, 2)) + (p%z - first)
            if (mod(k, samples) == 0 .and. length(p%z - first) <= 10 * p%noise) then
                z = first + (halves(:, 0) + halves(:, 1)) / k
                error = 10 * p%noise + length(halves(:, 0) - halves(:, 1)) / k
                return
            end if
        end do
    end subroutine average_round
end module hompack_endgame
