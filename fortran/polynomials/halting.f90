!> A flag that another thread raises to end a long computation.
module hompack_halting
    use hompack_constants, only: ip
    implicit none (type, external)
    private
    public :: is_raised

contains

    logical function is_raised(flag)
        integer(ip), volatile, intent(inout) :: flag

        is_raised = flag /= 0
    end function is_raised
end module hompack_halting
