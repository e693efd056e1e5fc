!> The elementary functions that Fortran lacks.
module hompack_special
    use hompack_constants, only: wp
    implicit none (type, external)
    private
    public :: cbrt, digamma, expm1, log1p, log2, rint

    abstract interface
        pure real(wp) function of_one_number(x) bind(c)
            import :: wp
            implicit none (type, external)
            real(wp), value, intent(in) :: x
        end function of_one_number
    end interface

    procedure(of_one_number), bind(c, name="cbrt") :: cbrt
    procedure(of_one_number), bind(c, name="expm1") :: expm1
    procedure(of_one_number), bind(c, name="log1p") :: log1p
    procedure(of_one_number), bind(c, name="log2") :: log2
    procedure(of_one_number), bind(c, name="rint") :: rint

contains

    !> By recurrence up to 16, and then the asymptotic series, whose next term is below 1e-16.
    pure real(wp) function digamma(x)
        real(wp), intent(in) :: x
        real(wp), parameter :: pi = acos(-1.0_wp)
        real(wp) :: z, w

        digamma = 0
        z = x
        if (x < 0) then
            digamma = -pi / tan(pi * (x - anint(x)))
            z = 1 - x
        end if
        do while (z < 16)
            digamma = digamma - 1 / z
            z = z + 1
        end do
        w = 1 / z**2
        digamma = digamma + log(z) - 0.5_wp / z &
            - w * (1 - w * (1 - w * (10 - w * (10.5_wp - w * 210 / 11)) / 21) / 10) / 12
    end function digamma
end module hompack_special
